from duckcop.kernels.dependence.copulas.families import FAMILIES
from tests.support import ROOT


def test_the_manual_lists_each_family_with_its_ranges():
    page = (ROOT / "docs" / "copulas.md").read_text(encoding="utf-8")
    for family in FAMILIES:
        ranges = ", ".join(f"`{parameter.name}` in {parameter.interval}" for parameter in family.parameters)
        assert f"| `{family.name}` | {ranges}".rstrip() + " |" in page
