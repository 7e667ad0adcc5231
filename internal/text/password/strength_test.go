package password

import (
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/trustelem/zxcvbn"
	"github.com/trustelem/zxcvbn/frequency"
)

func TestLevelsAreZxcvbns(t *testing.T) {
	for _, password := range []string{
		"", "acme", "password", "P@ssw0rd", "drowssap", "Tr0ub4dor&3-xkcd", "correct horse battery staple", "qwerty123",
		"zxcvfdsa", "ZXCVfdsa!", "aaaaaaaaaaaa", "abcabcabcabc", "abcdefghijk", "97531", "13.05.1987", "19870513", "jo1987", "kH8#pq2Lx",
	} {
		if got, want := guessableLevel(password), zxcvbn.PasswordStrength(password, nil).Score+1; got != want {
			t.Errorf("level of %q = %d, the library says %d", password, got, want)
		}
	}
}

func TestLevelsAgreeWithTheLibraryOnMadeUpPasswords(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(list []string) string { return list[random.IntN(min(len(list), 3000))] }
	leet := strings.NewReplacer("a", "@", "o", "0", "e", "3", "s", "$")
	pieces := []func() string{
		func() string { return pick(frequency.FrequencyLists["passwords"]) },
		func() string { return strings.ToUpper(pick(frequency.FrequencyLists["surnames"])) },
		func() string { return leet.Replace(pick(frequency.FrequencyLists["english_wikipedia"])) },
		func() string { return strings.Repeat(pick([]string{"x", "ab", "cat", "19"}), 2+random.IntN(3)) },
		func() string {
			return pick([]string{"1984", "3/7/92", "240568", "wsxcde", "mnop", "8642", "!", "7", "Kq"})
		},
	}
	const total = 1000
	differing := 0
	for range total {
		var password string
		for range 1 + random.IntN(3) {
			password += pieces[random.IntN(len(pieces))]()
		}
		got, want := guessableLevel(password), zxcvbn.PasswordStrength(password, nil).Score+1
		if got > want {
			t.Errorf("level of %q = %d, above the library's %d", password, got, want)
		}
		if got != want {
			differing++
		}
	}
	if differing > total/100 {
		t.Errorf("%d of %d levels differ from the library's", differing, total)
	}
}

func TestOnlyAPrefixIsScored(t *testing.T) {
	if level := guessableLevel(strings.Repeat("é", scoredLength) + "kH8#pq2Lx-v9Zt"); level != 1 {
		t.Errorf("level = %d, want that of the repeated letter", level)
	}
	if level := guessableLevel("窓から見える山は青く高い"); level != maxLevel {
		t.Errorf("level of a Japanese sentence = %d", level)
	}
}

func TestTheLibrarysIndexStaysOutOfTheBinary(t *testing.T) {
	imports, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(string(imports), "zxcvbn/matching") {
		t.Error("zxcvbn/matching is imported, and builds its dictionaries at start-up")
	}
}

func BenchmarkGuessableLevel(b *testing.B) {
	for name, password := range map[string]string{
		"usual":   "Tr0ub4dor&3-xkcd",
		"longest": strings.Repeat("1|7!4@1121311141151617181910|1|7", 32),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				guessableLevel(password)
			}
		})
	}
}
