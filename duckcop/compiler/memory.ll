; Stands in for Numba's memory runtime, which lives in a Python extension.
; An array's block has Numba's layout: the reference count in word 0, the address of the data in word 3.
; Counts need no atomic operations, since `hand_over` gives other threads an array without its block.

; The kernels `allocate` and `release` of runtime/memory.py, in Numba's convention.
declare i32 @duckcop_runtime_memory__allocate(ptr, ptr, i64)
declare i32 @duckcop_runtime_memory__release(ptr, ptr, i64)

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) noinline {
  %result = alloca ptr
  %error = alloca ptr
  call i32 @duckcop_runtime_memory__allocate(ptr %result, ptr %error, i64 %size)
  %block = load ptr, ptr %result
  ret ptr %block
}

; As with free, the caller may assume that no other array changes.
define void @release_block(ptr %block) noinline nounwind willreturn memory(argmem: readwrite, inaccessiblemem: readwrite) {
  %result = alloca ptr
  %error = alloca ptr
  %address = ptrtoint ptr %block to i64
  call i32 @duckcop_runtime_memory__release(ptr %result, ptr %error, i64 %address)
  ret void
}

define ptr @NRT_MemInfo_data_fast(ptr %block) alwaysinline {
  %data_field = getelementptr i64, ptr %block, i64 3
  %data = load ptr, ptr %data_field
  ret ptr %data
}

define void @NRT_incref(ptr %block) alwaysinline {
  %unowned = icmp eq ptr %block, null
  br i1 %unowned, label %done, label %count
count:
  %before = load i64, ptr %block
  %after = add i64 %before, 1
  store i64 %after, ptr %block
  br label %done
done:
  ret void
}

define void @NRT_decref(ptr %block) alwaysinline {
  %unowned = icmp eq ptr %block, null
  br i1 %unowned, label %done, label %count
count:
  %before = load i64, ptr %block
  %after = sub i64 %before, 1
  store i64 %after, ptr %block
  %last = icmp eq i64 %after, 0
  br i1 %last, label %release, label %done
release:
  call void @release_block(ptr %block)
  br label %done
done:
  ret void
}
