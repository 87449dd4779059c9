# bash completion for auxctl. The candidates come from `auxctl --complete WORD...`.
# Device names are outside text, so nothing here expands them: no eval and no compgen -W.

_auxctl() {
	# COMP_WORDS keeps quotes and is cut at colons, so split the line anew. Readline replaces only
	# what follows the last colon, equals sign or open quote; $kept is the part before that.
	local line=${COMP_LINE:0:COMP_POINT} word='' kept='' quote='' before_quote char i
	local -a words=()
	for ((i = 0; i < ${#line}; i++)); do
		char=${line:i:1}
		if [[ $char == \\ && $quote != \' ]]; then
			i=$((i + 1))
			word+=${line:i:1}
		elif [[ $quote ]]; then
			if [[ $char == "$quote" ]]; then quote=''; else word+=$char; fi
		elif [[ $char == [\'\"] ]]; then
			quote=$char
			before_quote=$word
		elif [[ $char == [[:space:]] ]]; then
			[[ $word ]] && words+=("$word")
			word='' kept=''
		else
			[[ $char == @ && $COMP_WORDBREAKS == *@* ]] && kept=$word
			word+=$char
			[[ $char == [:=] && $COMP_WORDBREAKS == *"$char"* ]] && kept=$word
		fi
	done
	[[ $quote ]] && kept=$before_quote

	local candidate
	COMPREPLY=()
	while IFS= read -r candidate; do
		case $candidate in
		:file) compopt -o default && continue ;;
		:folder) compopt -o dirnames && continue ;;
		esac
		candidate=${candidate:${#kept}}
		case $quote in
		'') [[ $candidate ]] && printf -v candidate %q "$candidate" ;;
		# Offer nothing that the open quote would not protect.
		\') [[ $candidate == *\'* ]] && continue ;;
		\") [[ $candidate == *[\"\\\$\`!]* ]] && continue ;;
		esac
		COMPREPLY+=("$candidate")
	done < <("${words[0]/#\~/$HOME}" --complete "${words[@]:1}" "$word" 2>/dev/null)
}

complete -F _auxctl auxctl
