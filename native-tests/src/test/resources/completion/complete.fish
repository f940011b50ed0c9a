# complete.fish DIR LINE...: prints, for each line, what fish offers for its last word with the completion in DIR.
source $argv[1]/larder.fish
for line in $argv[2..]
    echo (complete -C $line | string split -f 1 \t)
end
