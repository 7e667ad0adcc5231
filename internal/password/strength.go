package password

import "github.com/trustelem/zxcvbn"

const maxLevel = 5

func guessableLevel(password string) int {
	runes := []rune(password)
	return zxcvbn.PasswordStrength(string(runes[:min(len(runes), 64)]), nil).Score + 1
}
