# complete.zsh DIR LINE...: prints, for each line, what Tab makes of its last word with the completion in DIR, or
# nothing if it stays as it is. zsh completes only at a terminal, so the lines are typed into one.
zmodload zsh/zpty
export COMPLETIONS=$1
shift
zpty shell zsh -f -i
zpty -w shell 'fpath=($COMPLETIONS $fpath); autoload compinit; compinit -u -D; bindkey -e'
zpty -w shell 'show() { print -r -- "<""<${${=BUFFER}[-1]}>"">"; BUFFER= }; zle -N show; bindkey "^T" show; print "rea""dy"'
zpty -r shell said '*ready*'
for line; do
    zpty -w -n shell "$line"$'\t\C-t'
    zpty -r shell said '*<<*>>*'
    word=${${said##*<<}%%>>*}
    print -r -- ${word:#${line##* }}
done
zpty -d shell
