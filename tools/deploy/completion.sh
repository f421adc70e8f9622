# shellcheck shell=bash
# Completion for bash. The words come from weir's own help, so they are never out of date.

_weir_words() { # the commands or the actions in a help text
    sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p'
}

_weir() {
    local typed=${COMP_WORDS[COMP_CWORD]} words command=("${COMP_WORDS[@]:0:2}")
    if [ "${COMP_WORDS[1]}" = ctl ] && [ "$COMP_CWORD" -gt 2 ]; then
        command+=("${COMP_WORDS[2]}")
    fi
    if [ "$COMP_CWORD" = 1 ]; then
        words=$("${COMP_WORDS[0]}" --help | _weir_words)
    elif [[ $typed == -* ]]; then
        words=$("${command[@]}" --help 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p')
    elif [ "${COMP_WORDS[1]}" = ctl ] && [ "$COMP_CWORD" = 2 ]; then
        words=$("${command[@]}" --help | _weir_words)
    else
        return # bash offers files
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$typed")
}

complete -o default -F _weir weir
