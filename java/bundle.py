"""Put the Tetrad jar that pom.xml pins into the package, without Maven or a JDK."""

import hashlib
import os
import re
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

from jgo.maven import MavenContext

LOCAL_JAR = "FRITL_BUILD_JAR"


def bundle(folder: Path, target: Path) -> None:
    """Failures are SystemExit, which the installer shows without a traceback."""
    pom = ElementTree.parse(folder / "pom.xml")
    pinned = pom.findtext(".//{*}tetrad.sha256")
    lines = (folder / "left-out.txt").read_text().splitlines()
    rules = [line for line in lines if line and not line.startswith("#")]
    stamp = f"Tetrad's jar of SHA-256 {pinned}, without: {' '.join(rules)}".encode()
    if zipfile.is_zipfile(target):
        with zipfile.ZipFile(target) as present:
            if present.comment == stamp:
                return
    if named := os.environ.get(LOCAL_JAR):
        jar, remedy = Path(named).expanduser(), f"Point {LOCAL_JAR} at {coordinates(pom)}."
        if not jar.is_file():
            raise SystemExit(f"There is no file {jar}. {remedy}")
    else:
        jar, remedy = download(pom), "Delete that file and build again."
    if (found := hashlib.sha256(jar.read_bytes()).hexdigest()) != pinned:
        raise SystemExit(f"{jar} has SHA-256 {found}, but java/pom.xml pins {pinned}. {remedy}")
    strip(jar, target, rules, stamp)


def strip(jar: Path, target: Path, rules: list[str], stamp: bytes) -> None:
    """Order, dates and modes are fixed, so that every build writes the same archive."""
    dropped = tuple(rule for rule in rules if not rule.startswith("!"))
    kept = tuple(rule[1:] for rule in rules if rule.startswith("!"))
    partial = target.with_suffix(".partial.jar")
    with zipfile.ZipFile(jar) as whole, zipfile.ZipFile(partial, "w") as part:
        part.comment = stamp
        for name in whole.namelist():
            if name.startswith(kept) or not name.startswith(dropped):
                entry = zipfile.ZipInfo(name)
                entry.create_system = 0
                part.writestr(entry, whole.read(name), zipfile.ZIP_DEFLATED)
    partial.replace(target)


def coordinates(pom: Any) -> str:
    fields = ("dependency/{*}groupId", "dependency/{*}artifactId", "tetrad.version", "classifier")
    return ":".join(pom.findtext(f".//{{*}}{field}") for field in fields)


def download(pom: Any) -> Path:
    """Through Maven's own cache, and from the mirror that the user's Maven settings name."""
    group, artifact, version, classifier = coordinates(pom).split(":")
    try:
        context = MavenContext(timeout=120, **maven_settings())
        release = context.project(group, artifact).at_version(version)
        return release.artifact(classifier=classifier).resolve()
    except Exception as error:
        # jgo passes on the errors of several libraries, which may quote a mirror's password.
        cause = re.sub(r"//[^/\s]*@", "//", str(error))
        raise SystemExit(
            f"Could not get Tetrad's jar, {coordinates(pom)}: {cause}\n"
            "Connect to the network, or name a mirror in ~/.m2/settings.xml; or fetch that jar on "
            f"another machine and set {LOCAL_JAR} to its path."
        ) from None


def maven_settings() -> dict[str, Any]:
    """Arguments of `MavenContext`, from the user's settings and then the installation's."""
    homes = [os.environ[name] for name in ("MAVEN_HOME", "M2_HOME") if os.environ.get(name)]
    files = [Path.home() / ".m2/settings.xml", *(Path(home, "conf/settings.xml") for home in homes)]
    roots = [ElementTree.parse(file).getroot() for file in files if file.is_file()]
    found: dict[str, Any] = {"offline": any(text(root, "offline") == "true" for root in roots)}
    if cache := next(filter(None, (text(root, "localRepository") for root in roots)), None):
        found["repo_cache"] = Path(cache)
    mirrors = [m for root in roots for m in root.iterfind("{*}mirrors/{*}mirror") if has_central(m)]
    if mirrors:
        # As in Maven, a mirror of exactly this repository comes before any pattern.
        mirror = min(mirrors, key=lambda m: text(m, "mirrorOf") != "central")
        url = text(mirror, "url").rstrip("/")
        servers = (server for root in roots for server in root.iterfind("{*}servers/{*}server"))
        server = next((s for s in servers if text(s, "id") == text(mirror, "id")), None)
        if server is not None and text(server, "username"):
            login = ":".join(quote(text(server, key), safe="") for key in ("username", "password"))
            url = url.replace("://", f"://{login}@", 1)
        found["remote_repos"] = {"mirror": url}
    return found


def has_central(mirror: Any) -> bool:
    patterns = {pattern.strip() for pattern in text(mirror, "mirrorOf").split(",")}
    return "!central" not in patterns and bool(patterns & {"central", "*", "external:*"})


def text(element: Any, tag: str) -> str:
    value = element.findtext(f"{{*}}{tag}", "").strip().replace("${user.home}", str(Path.home()))
    return re.sub(r"\$\{env\.(\w+)\}", lambda match: os.environ.get(match[1], ""), value)
