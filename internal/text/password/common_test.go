package password_test

import (
	"testing"

	"authflow/internal/text/password"
)

func TestObviousPasswords(t *testing.T) {
	t.Parallel()
	policy := password.DefaultPolicy()
	own := []string{"jürgen.k@example.com", "+447400123999", "jk_1984", "Acme", ""}
	for want, samples := range map[string][]string{
		password.Common: {
			"password123", "Password123!", "P@ssw0rd", "12345678", "qwertyuiop", "1q2w3e4r", "iloveyou", "aaaaaaaaaaaa", "abcd1234",
			"Summer2024!", "Welcome1", " password ", "ｐａｓｓｗｏｒｄ", "passwordpassword", "letmein123", "admin123", "        ",
		},
		password.Personal: {"jürgen.k@example.com", "Jurgen.K@Example.com1", "jürgenk2024!", "07400 123999", "+447400123999", "JK_1984!", "Acme2026!"},
		"":                {"correct horse battery staple", "x7Kq2mPz", "Tulip-Anvil-42-Quartz", "acme rockets never land", "我的猫喜欢吃蓝色的鱼", "k9#Q"},
	} {
		for _, sample := range samples {
			var got string
			for _, violation := range policy.Obvious(sample, true, own...) {
				got += violation.Name
			}
			if got != want {
				t.Errorf("%q is %q, not %q", sample, got, want)
			}
		}
	}
}
