package oauth

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

// Whatever is presented and whenever, a family has one line of tokens, and once ended it stays so.
func TestARefreshFamilyFollowsItsModel(t *testing.T) {
	t.Parallel()
	o := newFixture(t)
	client := o.Settings.Client("web")

	rapid.Check(t, func(t *rapid.T) {
		first, err := o.Issue(t.Context(), client, o.Sessions.Begin(o.user, nil), ScopeOffline)
		must(t, err)
		line, rotated, ended := []*Tokens{first}, o.now, false
		for range 8 {
			o.now = o.now.Add(rapid.SampledFrom([]time.Duration{0, refreshGrace, time.Millisecond}).Draw(t, "wait"))
			age := min(rapid.SampledFrom([]int{0, 0, 0, 1, 1, 2}).Draw(t, "age"), len(line)-1)
			ended = ended || age > 1 || (age == 1 && o.now.Sub(rotated) > refreshGrace)

			tokens, err := o.Refresh(t.Context(), Caller{Client: client}, line[len(line)-1-age].RefreshToken, "")
			_, accessErr := o.CheckAccess(t.Context(), first.AccessToken)
			if (err != nil) != ended || (accessErr != nil) != ended {
				t.Fatalf("ended is %v, but the refresh gave %v and the first access token %v", ended, err, accessErr)
			}
			switch {
			case ended:
			case age == 0:
				line, rotated = append(line, tokens), o.now
			default:
				line[len(line)-1] = tokens
			}
		}
	})
}
