; Starts a thread, where the C library cannot choose its first processor.

declare i32 @pthread_create(ptr, ptr, ptr, ptr)

define i32 @start_thread(ptr %handle, ptr %main, ptr %args) {
  %error = call i32 @pthread_create(ptr %handle, ptr null, ptr %main, ptr %args)
  ret i32 %error
}
