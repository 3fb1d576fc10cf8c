# shellcheck shell=bash
# Completion for av2mqtt(1).

# The names of the devices in the configuration that the command line names, or in the default one.
_av2mqtt_devices() {
    local file=/etc/av2mqtt/av2mqtt.conf i
    for ((i = 2; i < ${#COMP_WORDS[@]} - 1; i++)); do
        [[ ${COMP_WORDS[i]} == -c || ${COMP_WORDS[i]} == --config ]] && file=${COMP_WORDS[i + 1]}
    done
    [[ -f $file && -r $file ]] || return
    # A device is a group with both a name and a profile.
    sed -E 's,(^|[[:space:]])(#|//).*,,' "$file" | tr '\n' ' ' | tr '{}' '\n' |
        sed -nE '/\bprofile *[=:]/s/.*\bname *[=:] *"([a-z][a-z0-9_-]*)".*/\1/p'
}

_av2mqtt() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=${COMP_WORDS[1]}
    local program=${COMP_WORDS[0]} words=

    if ((COMP_CWORD == 1)); then
        words="$("$program" --help | awk '/^  [a-z]/ { print $1 }') --help --version"
    elif [[ $current == -* ]]; then
        words="$("$program" "$command" --help 2>/dev/null | grep -oE -- '--[a-z-]+' | sort -u) --help"
    elif [[ $previous == describe || $previous == simulate || $previous == --profile ]]; then
        words=$("$program" describe | awk 'NR > 1 { print $1 }')
    elif [[ $previous == probe && -z $current ]]; then
        words=$("$program" ports 2>/dev/null | awk '/^\/dev/ { print $1 }')
    elif [[ $command =~ ^(verify|get|set|send|watch|backup|restore)$ ]] &&
        [[ $COMP_CWORD == 2 || ($COMP_CWORD == 4 && ${COMP_WORDS[2]} =~ ^(-c|--config)$) ]]; then
        words=$(_av2mqtt_devices)
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _av2mqtt av2mqtt
