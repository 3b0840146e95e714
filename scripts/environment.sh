# Sourced by the other scripts: goes to the project's root, and offers `find_python`, `apt_install` and `prepare`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# find_python VERSION...: the first of these that is installed.
find_python() {
    local version candidate
    for version in "$@"; do
        for candidate in "python$version" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/"$version".*/bin/python; do
            if "$candidate" -c "import ensurepip" 2>/dev/null; then echo "$candidate"; return; fi
        done
    done
    local versions=$*
    echo "This needs Python ${versions// / or } with its venv module. Install it, and run this again." >&2
    return 1
}

# apt_install PACKAGE...: on a system that has apt.
apt_install() {
    command -v apt-get >/dev/null || return 0
    local sudo=sudo
    [ "$(id -u)" = 0 ] && sudo=
    # Two environments may be installed at once, and apt refuses a second caller.
    flock pyproject.toml $sudo sh -c "apt-get update -qq && apt-get install -qq --yes --no-install-recommends $*"
}

# prepare FOLDER VERSIONS PIP-ARGUMENTS...: a virtual environment. If it has bpy, that loads.
prepare() {
    local folder=$1 versions=$2 python stamp
    shift 2
    stamp="$PWD $* $(cksum < pyproject.toml)"
    [ "$(cat "$folder/installed" 2>/dev/null)" = "$stamp" ] && return
    python=$(find_python $versions)
    echo "Installing into $folder ..." >&2
    "$python" -m venv "$folder"
    # Debian's own Python has its C headers in another package, and the loops need them.
    local header
    header=$("$python" -c "import sysconfig; print(sysconfig.get_path('include'))")/Python.h
    [ -e "$header" ] || apt_install "$(basename "$(dirname "$header")")-dev"
    "$folder/bin/python" -m pip install --quiet "$@"
    if [ -d "$(echo "$folder"/lib/*/site-packages/bpy)" ]; then
        # Even with no window, bpy links against these.
        "$folder/bin/python" -c "import bpy" 2>/dev/null ||
            apt_install libegl1 libgl1 libsm6 libxfixes3 libxi6 libxkbcommon0 libxrender1 libxxf86vm1
        "$folder/bin/python" -c "import bpy"
    fi
    echo "$stamp" > "$folder/installed"
}
