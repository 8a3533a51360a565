; Stands in for Numba's memory runtime, which lives in a Python extension.
; An array's block has Numba's layout: the reference count in word 0, the address of the data in word 3.

declare ptr @malloc(i64)
declare void @free(ptr)
declare void @advise_huge_pages(ptr, i64)

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) noinline {
  %padded = add i64 %size, 96
  %block = call ptr @malloc(i64 %padded)
  %failed = icmp eq ptr %block, null
  br i1 %failed, label %done, label %fill
fill:
  store i64 1, ptr %block
  %start = ptrtoint ptr %block to i64
  %past = add i64 %start, 95
  %cache_line = and i64 %past, -64
  %data_field = getelementptr i64, ptr %block, i64 3
  store i64 %cache_line, ptr %data_field
  %large = icmp uge i64 %size, 4194304
  br i1 %large, label %advise, label %done
advise:
  %page = and i64 %start, -4096
  %pages = inttoptr i64 %page to ptr
  call void @advise_huge_pages(ptr %pages, i64 %size)
  br label %done
done:
  ret ptr %block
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
  %before = atomicrmw add ptr %block, i64 1 monotonic
  br label %done
done:
  ret void
}

define void @NRT_decref(ptr %block) alwaysinline {
  %unowned = icmp eq ptr %block, null
  br i1 %unowned, label %done, label %count
count:
  %before = atomicrmw sub ptr %block, i64 1 acq_rel
  %last = icmp eq i64 %before, 1
  br i1 %last, label %release, label %done
release:
  call void @free(ptr %block)
  br label %done
done:
  ret void
}
