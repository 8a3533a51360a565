"""LLVM's machines and optimiser, as both stages of the compiler use them."""

import llvmlite.binding as llvm

from duckcop.compiler.target import Target, this_platform


def target_machine(target: Target) -> llvm.TargetMachine:
    """One machine for optimising and emitting: code tuned for one level runs slowly on another."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(target.platform.triple).create_target_machine(
        cpu=target.level.name, features=target.level.tuning, opt=3, reloc="pic", codemodel="small"
    )


def portable_machine() -> llvm.TargetMachine:
    """Every platform lays data out as this one does, and it has no instruction that they lack."""
    return target_machine(Target(this_platform(), this_platform().levels[-1]))


def hide_all_but(module: llvm.ModuleRef, exported: set[str]) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in exported:
            value.linkage = "internal"


def optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine, level: int) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=level)
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = level == 3
    tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)
