"""A build directory follows the packages that are installed, whenever they arrive."""
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

CONFIGURE_AC = """
AC_INIT([small], [1])
AM_INIT_AUTOMAKE([foreign])
PKG_CHECK_MODULES([LATE], [late], [], [LATE_LIBS=none])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
"""
MAKEFILE_AM = """
noinst_DATA = product
CLEANFILES = product
product: ; echo $(LATE_LIBS) $(prefix) >$@
"""


class Project:
    """Our scripts round a project that takes no time to build. It can use the package "late"."""

    def __init__(self, root):
        self.root, self.product = root, root / "build" / "product"
        (root / "tools").mkdir()
        (root / "installed").mkdir()
        shutil.copy(ROOT / "tools" / "common.sh", root / "tools")
        (root / "configure.ac").write_text(CONFIGURE_AC)
        (root / "Makefile.am").write_text(MAKEFILE_AM)

    def install(self, name):
        path = self.root / "installed" / f"{name}.pc"
        path.write_text(f"Name: {name}\nDescription:\nVersion: 1\nLibs: -l{name}\n")
        return path

    def build(self, *arguments):
        script = 'set -euo pipefail; source tools/common.sh; build "$@"'
        environment = {"PATH": os.environ["PATH"], "PKG_CONFIG_LIBDIR": self.root / "installed"}
        return subprocess.run(["bash", "-c", script, "build", *arguments], cwd=self.root,
                              env=environment, capture_output=True, text=True, check=False)

    def built(self, *arguments):
        result = self.build(*arguments)
        assert result.returncode == 0, result.stderr
        return self.product.read_text().split()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_a_package_that_comes_or_goes_rebuilds_only_what_could_use_it(project):
    assert project.built("--prefix=/kept") == ["none", "/kept"]
    late = project.install("late")
    assert project.built() == ["-llate", "/kept"]

    project.product.write_text("untouched")
    project.install("unrelated")
    assert project.built() == ["untouched"]
    assert "Configuring" not in project.build("--prefix=/kept").stderr

    late.unlink()
    assert project.built("--prefix=/kept") == ["none", "/kept"]


def test_a_build_goes_on_after_one_that_failed_half_way(project):
    (project.root / "Makefile.am").write_text("if UNKNOWN\n")
    assert project.build().returncode == 1 and (project.root / "configure").exists()
    (project.root / "Makefile.am").write_text(MAKEFILE_AM)
    assert project.built("--prefix=/kept") == ["none", "/kept"]

    assert project.build("--no-such-option").returncode == 1
    assert project.built() == ["none", "/kept"]


def test_a_tree_configured_without_cmocka_says_so_and_links_it_all_the_same(tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    source.mkdir()
    installed.mkdir()
    for name in "configure", "Makefile.in", "build-aux", "src":  # ROOT itself may be configured
        (source / name).symlink_to(ROOT / name)
    search_path = subprocess.check_output(["pkg-config", "--variable=pc_path", "pkg-config"],
                                          text=True)
    packages = {path.name: path for folder in reversed(search_path.strip().split(":"))
                for path in Path(folder).glob("*.pc")}
    for name in packages.keys() - {"cmocka.pc"}:
        (installed / name).symlink_to(packages[name])

    result = subprocess.run([source / "configure", "--disable-dependency-tracking"], cwd=tmp_path,
                            env={**os.environ, "PKG_CONFIG_LIBDIR": installed},
                            capture_output=True, text=True, check=True)
    assert "libcmocka-dev" in result.stderr
    assert re.search(r"^CMOCKA_LIBS = -lcmocka$", (tmp_path / "Makefile").read_text(), re.M)
