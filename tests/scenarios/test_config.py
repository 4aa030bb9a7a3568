"""ttlproxy.conf as operators meet it: through -t, the flags, the shipped file and the manual."""
import re
import subprocess
from pathlib import Path

import pytest

from harness import TIMEOUT

ROOT = Path(__file__).resolve().parents[2]
SHIPPED = ROOT / "conf" / "ttlproxy.conf"
CACHEABLE = {"Cache-Control": "max-age=60"}


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=False)


def launch_on(daemon, path, *flags):
    return daemon.launch("-c", path, "--listen", daemon.address, "--admin", daemon.admin_address,
                         *flags)


def quote_values(text):
    return re.sub(r"(?m)^(\w+) = (.*?)( +;.*)?$", r'\1 = "\2"\3', text)


SAVED_AS = {
    "clean": lambda text: text.encode(),
    "bom-crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be-unmarked": lambda text: text.encode("utf-16-be"),
    "indented": lambda text: text.replace("\n", "\n \t").encode(),
    "capitals": lambda text: text.upper().encode(),
    "quoted": lambda text: quote_values(text).encode(),
    "latin-1-comment": lambda text: f"# caf\xe9{' ' * 300}memory = 1M\n{text}".encode("latin-1"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_shipped_file_works_however_it_is_saved(origin, daemon, http1, form):
    origin.serve("/a.png", b"image", {**CACHEABLE, "Content-Type": "image/png"})
    origin.serve("/page", b"page", CACHEABLE)
    text = SHIPPED.read_text().replace("http://127.0.0.1:8000", origin.url)
    daemon.config_path.write_bytes(SAVED_AS[form](text))
    launch_on(daemon, daemon.config_path)

    assert http1.get("/a.png").body == b"image"
    assert [http1.get("/page").is_hit for _ in range(2)] == [False, True]
    stats = daemon.stats()
    assert stats["memory"]["limit_bytes"] == 256 << 20
    assert {name: (kind["floor"]["ohr"], kind["floor"]["bhr"], kind["requests"])
            for name, kind in stats["types"].items()} == {
        "images": (0.8, None, 1), "video": (None, 0.6, 0), "default": (None, None, 2)}


def test_the_commented_examples_in_the_shipped_file_are_right(daemon, tmp_path, authority):
    text = re.sub(r"(?m)^;(?=\S)", "", SHIPPED.read_text())
    for key, path in authority.issue("shop.example").section.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {path}", text)
    daemon.config_path.write_text(re.sub(r"/var/(log|lib)/ttlproxy", str(tmp_path), text))
    checked = daemon.check()
    assert checked.returncode == 0, checked.stderr


@pytest.mark.parametrize("flags", [["-t"], []], ids=["check", "start"])
def test_a_wrong_file_names_every_line_and_exits_1(daemon, flags):
    path = daemon.config_path
    path.write_text("[cache]\nmemroy = 1G\n[origin a]\nurl = http://127.0.0.1:1\n"
                    "[origin b]\nhosts = b.example\nurl = 127.0.0.1:2\n")
    result = run(daemon.program, "-c", path, *flags)
    assert result.returncode == 1
    first, second = result.stderr.splitlines()
    assert first.startswith(f"{path}:2: ") and "did you mean memory?" in first
    assert second.startswith(f"{path}:7: ") and "write http://" in second


def test_the_origin_flag_replaces_the_files_only_origin(origin, daemon, http1):
    origin.serve("/", b"hello")
    launch_on(daemon, SHIPPED, "--origin", origin.url, "--memory", "8M", "--target-ohr", "50%")
    assert http1.get("/").body == b"hello"
    stats = daemon.stats()
    assert stats["memory"]["limit_bytes"] == 8 << 20
    assert stats["types"]["default"]["target"]["ohr"] == 0.5


def test_the_manual_lists_the_keys_as_the_table_has_them(programs):
    generated = run(programs / "config-reference", "markdown").stdout
    page = (ROOT / "docs" / "configuration.md").read_text()
    assert "`target_ohr`" in generated
    assert page.split("-->\n")[-1] == generated, "run make update-configuration-page"


@pytest.mark.parametrize("program, page", [
    ("ttlproxy", "ttlproxy.8"), ("ttlproxyctl", "ttlproxyctl.1"),
    ("ttlproxy-sim", "ttlproxy-sim.1")])
def test_a_man_page_names_every_flag_and_command(programs, program, page):
    usage = run(programs / program, "--help").stdout
    words = set(re.findall(r"--[a-z-]+", usage) + re.findall(r"(?m)^  ([a-z]+)\b", usage))
    source = (ROOT / "docs" / "man" / page).read_text().replace("\\-", "-")
    assert words and {word for word in words if word not in source} == set()
