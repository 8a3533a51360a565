"""How far the heavy kernels that run in this process have got."""


def kernel_tasks() -> str:
    """For the Arrow binding. Nothing is imported until work has taken long enough to show progress."""
    from duckcop.bindings.calling import load_kernel
    from duckcop.runtime.threads import task_progress

    done, started = load_kernel(task_progress)()
    return f", {done:,} of {started:,} tasks" if started > 1 else ""
