"""The tools that a program can run under."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from project import COMMAND, LIBRARY


@dataclass(frozen=True)
class Tool:
    name: str
    variables: Mapping[str, str] = field(default_factory=dict)
    prefix: tuple[str, ...] = ()
    complaint: str = ""  # a pattern in the text of its reports
    slow: bool = False

    @property
    def ours(self) -> bool:
        return self.variables.get("LD_PRELOAD") == str(LIBRARY)


def ckalloc(name: str, options: str = "") -> Tool:
    return Tool(name, {"LD_PRELOAD": str(LIBRARY), "CKALLOC_OPTIONS": options}, complaint=r"(?m)^==\d+== ")


NATIVE = Tool("native")
CKALLOC = ckalloc("ckalloc")
UNSAMPLED = ckalloc("ckalloc-unsampled", "sample=off")
LIGHT = ckalloc("ckalloc-light", "depth=1 check_calls=off quarantine=0 leaks=off sample=off")
EVERY_ACCESS = ckalloc("every access", "check_accesses=on")
GLIBC_CHECK = Tool(
    "glibc-check",
    {"LD_PRELOAD": "libc_malloc_debug.so.0", "MALLOC_CHECK_": "3", "MALLOC_PERTURB_": "165"},
    complaint=r"(free|malloc|realloc|munmap_chunk)\(\)|malloc: |corrupt|double free")
TCMALLOC_DEBUG = Tool(
    "tcmalloc-debug", {"LD_PRELOAD": "libtcmalloc_minimal_debug.so.4"},
    complaint=r"memory (stomping|allocation)|Memory was written|Check failed|invalid pointer")
# Some workloads really leak, which must not change their status.
ASAN = Tool(
    "asan-preloaded",
    {"LD_PRELOAD": "libasan.so.8", "ASAN_OPTIONS": "verify_asan_link_order=0:exitcode=0"},
    complaint=r"ERROR: (Address|Leak)Sanitizer")
DMALLOC = Tool(
    "dmalloc",
    {"LD_PRELOAD": "libdmallocth.so.5",
     "DMALLOC_OPTIONS": "check-fence,check-blank,free-blank,lockon=20,print-messages"},
    complaint=r"(?m)^\d+: \d+: ERROR: ", slow=True)
EFENCE = Tool(
    "efence", {"LD_PRELOAD": "libefence.so.0", "EF_ALLOW_MALLOC_0": "1", "EF_ALIGNMENT": "16"},
    complaint=r"ElectricFence Aborting", slow=True)
VALGRIND = Tool("valgrind", prefix=("valgrind", "-q", "--leak-check=full"), complaint=r"(?m)^==\d+== ",
                slow=True)
FIND = Tool("ckalloc find", prefix=(str(COMMAND), "find", "--"))
STAND_IN = Tool("ckalloc-valgrind", prefix=(f"{COMMAND}-valgrind", *VALGRIND.prefix[1:]))

TOOLS = {tool.name: tool
         for tool in (CKALLOC, UNSAMPLED, LIGHT, GLIBC_CHECK, TCMALLOC_DEBUG, ASAN, DMALLOC, EFENCE,
                      VALGRIND)}
