# shellcheck shell=bash
# Installs what the checks call, unless it is there already. The scripts beside this one source it.

step() {
    printf '\n== %s (at %d s)\n' "$*" "$SECONDS"
    "$@"
}

need_packages() {
    local package missing=()
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    if ((${#missing[@]})); then
        step apt-get update -qq
        step env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
}

# need_tool NAME VERSION [conda-forge] puts that version of a Rust program on the PATH. With the third word it is taken
# prebuilt where micromamba can get it. Otherwise it is built, without optimization, which costs more than it saves.
need_tool() {
    local name=$1 version=$2 prebuilt=${3:-}
    local folder=${XDG_CACHE_HOME:-$HOME/.cache}/doorward/$name-$version
    if [[ ! -x $folder/bin/$name && -n $prebuilt ]] && command -v micromamba >/dev/null; then
        step micromamba create --quiet --yes --prefix "$folder" --channel "$prebuilt" "$name=$version" ||
            echo "micromamba could not install $name, so it is built from source."
    fi
    if [[ ! -x $folder/bin/$name ]]; then
        step env -u CARGO_TARGET_DIR CARGO_PROFILE_DEV_DEBUG=false \
            cargo install --quiet --locked --debug --root "$folder" "$name@$version"
    fi
    PATH=$folder/bin:$PATH
}
