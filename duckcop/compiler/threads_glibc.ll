; Starts a thread on another processor than the caller's, and then lets it move freely. For glibc.
; Left alone, Linux often queues a new thread behind its busy creator for some milliseconds.

declare i32 @sched_getcpu()
declare i32 @sched_getaffinity(i32, i64, ptr)
declare i32 @pthread_attr_init(ptr)
declare i32 @pthread_attr_destroy(ptr)
declare i32 @pthread_attr_setaffinity_np(ptr, i64, ptr)
declare i32 @pthread_setaffinity_np(i64, i64, ptr)
declare i32 @pthread_create(ptr, ptr, ptr, ptr)

define i32 @start_thread(ptr %handle, ptr %main, ptr %args) noinline {
  %allowed = alloca [16 x i64]
  %others = alloca [16 x i64]
  %attributes = alloca [16 x i64]
  %cpu = call i32 @sched_getcpu()
  %unread = call i32 @sched_getaffinity(i32 0, i64 128, ptr %allowed)
  %is_read = icmp eq i32 %unread, 0
  %fits = icmp ult i32 %cpu, 1024
  %is_known = and i1 %is_read, %fits
  br i1 %is_known, label %elsewhere, label %anywhere
elsewhere:
  %mask = load [16 x i64], ptr %allowed
  store [16 x i64] %mask, ptr %others
  %position = zext i32 %cpu to i64
  %index = lshr i64 %position, 6
  %place = and i64 %position, 63
  %own = shl i64 1, %place
  %rest = xor i64 %own, -1
  %slot = getelementptr i64, ptr %others, i64 %index
  %word = load i64, ptr %slot
  %cleared = and i64 %word, %rest
  store i64 %cleared, ptr %slot
  call i32 @pthread_attr_init(ptr %attributes)
  call i32 @pthread_attr_setaffinity_np(ptr %attributes, i64 128, ptr %others)
  ; This fails if there is no other processor, or if a sandbox forbids the choice.
  %refused = call i32 @pthread_create(ptr %handle, ptr %attributes, ptr %main, ptr %args)
  call i32 @pthread_attr_destroy(ptr %attributes)
  %started = icmp eq i32 %refused, 0
  br i1 %started, label %release, label %anywhere
release:
  %thread = load i64, ptr %handle
  call i32 @pthread_setaffinity_np(i64 %thread, i64 128, ptr %allowed)
  ret i32 0
anywhere:
  %error = call i32 @pthread_create(ptr %handle, ptr null, ptr %main, ptr %args)
  ret i32 %error
}
