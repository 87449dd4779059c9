# fish completion for auxctl. The candidates come from `auxctl --complete WORD...`.

function __auxctl_complete
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l typed (commandline --current-token --cut-at-cursor)
    set -l word (string unescape -- "$typed")
    set -l program (string replace -r '^~' $HOME -- $words[1])
    set -l candidates ($program --complete $words[2..] "$word" 2>/dev/null)

    set -l option (string match -r -- '^--[\w-]+=' "$typed")
    set -l path (string replace -r -- '^--[\w-]+=' '' "$typed")
    switch "$candidates"
        case :file
            set candidates "$option"(__fish_complete_path "$path")
        case :folder
            set candidates "$option"(__fish_complete_directories "$path")
    end
    string join \n -- $candidates
end

complete --command auxctl --no-files --arguments '(__auxctl_complete)'
