"""One core's peak rate of double-precision multiply-adds."""

import ctypes
import time
from functools import cache

from llvmlite import binding

# Vectors wider than the core's own would not fit in its registers, and understate the peak.
_FEATURES = binding.get_host_cpu_features()
LANES = 8 if _FEATURES.get("avx512f") else 4 if _FEATURES.get("avx") else 2
CHAINS, ROUNDS = 12, 100_000_000


@cache
def _compile():
    """Independent chains of multiply-adds in registers, which no loop in Numba is sure to give."""
    vector, chains = f"<{LANES} x double>", range(CHAINS)
    lines = [
        f"declare {vector} @llvm.fma.v{LANES}f64({vector}, {vector}, {vector})",
        "define void @spin(i64 %rounds, ptr %data) {",
        "entry:",
        f"%x = load volatile {vector}, ptr %data, align 8",
        *(f"%s{c} = load volatile {vector}, ptr %data, align 8" for c in chains),
        "br label %loop",
        "loop:",
        "%i = phi i64 [0, %entry], [%next, %loop]",
        *(f"%a{c} = phi {vector} [%s{c}, %entry], [%b{c}, %loop]" for c in chains),
        *(
            f"%b{c} = call {vector} @llvm.fma.v{LANES}f64({vector} %x, {vector} %x, {vector} %a{c})"
            for c in chains
        ),
        "%next = add i64 %i, 1",
        "%more = icmp ult i64 %next, %rounds",
        "br i1 %more, label %loop, label %exit",
        "exit:",
        *(f"store volatile {vector} %b{c}, ptr %data, align 8" for c in chains),
        "ret void",
        "}",
    ]
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine(
        cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten()
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly("\n".join(lines)), machine)
    engine.finalize_object()
    return engine


def multiply_adds_per_second():
    signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_void_p)
    spin = signature(_compile().get_function_address("spin"))
    start = time.process_time()
    spin(ROUNDS, (ctypes.c_double * LANES)(*[1.0] * LANES))
    return ROUNDS * CHAINS * LANES / (time.process_time() - start)
