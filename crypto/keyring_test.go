package crypto

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	state Purpose = "state"
	day           = 24 * time.Hour
)

var (
	start  = time.Date(2026, 3, 1, 12, 30, 0, 0, time.UTC)
	sample = []byte("abc")
)

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error is %v, want one with %q", err, text)
	}
}

func opens(k *Keys, token string, now time.Time) bool {
	_, err := k.Open(state, token, now)
	return err == nil
}

// twoNodes returns two keyrings on one file.
func twoNodes(t *testing.T) (a, b *Keyring, path string) {
	path = filepath.Join(t.TempDir(), "keys.json")
	return must(CreateKeyring(path, start)), must(LoadKeyring(path)), path
}

func TestRacingCreatorsEndWithOnePrivateFile(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	path := filepath.Join(dir, "keys.json")
	if _, err := LoadKeyring(path); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("a missing file gave %v", err)
	}
	prints := make([]string, 8)
	var racers sync.WaitGroup
	for i := range prints {
		racers.Go(func() { prints[i] = must(CreateKeyring(path, start)).Fingerprint() })
	}
	racers.Wait()
	for _, got := range prints {
		if want := must(LoadKeyring(path)).Fingerprint(); got != want {
			t.Errorf("a creator holds %s and the file %s", got, want)
		}
	}
	noError(t, must(LoadKeyring(path)).Rotate(start, 0))
	if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 {
		t.Errorf("mode is %o", mode)
	}
	if files := must(os.ReadDir(dir)); len(files) != 1 {
		t.Errorf("the directory holds %v", files)
	}
}

func TestFaultyKeyFileIsRefusedAndChangesNothing(t *testing.T) {
	good := string(must(os.ReadFile("testdata/keys-v1.json")))
	path := filepath.Join(t.TempDir(), "keys.json")
	noError(t, os.WriteFile(path, []byte("\uFEFF"+strings.ReplaceAll(good, "\n", "\r\n")), 0o600))
	ring := must(LoadKeyring(path))
	token := must(ring.Tenant("").Seal(state, sample, start))
	for fault, text := range map[string]string{
		"damaged":              good[:len(good)/2],
		"version 2":            strings.Replace(good, `"version": 1`, `"version": 2`, 1),
		"data_key and epoch":   strings.Replace(good, "AgIC", "", 1),
		"master_keys is empty": strings.Replace(good, "master_keys", "other", 1),
		"master_keys[0]":       strings.Replace(good, "TESTKEY1", "TEST.KEY", 1),
		"another installation": strings.Replace(good, "AQEB", "BQEB", 1),
	} {
		noError(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := ring.Reload()
		wantError(t, err, fault)
		if !opens(ring.Tenant(""), token, start) {
			t.Errorf("%s: the keys in use were lost", fault)
		}
	}
}

func TestEveryNodeOpensANewKeyBeforeAnySealsWithIt(t *testing.T) {
	a, b, _ := twoNodes(t)
	early, late := a.Tenant("t"), b.Tenant("t")
	noError(t, a.Rotate(start, time.Minute))
	waiting := must(early.Seal(state, sample, start.Add(59*time.Second)))
	due := must(early.Seal(state, sample, start.Add(time.Minute)))
	if !opens(late, waiting, start) || opens(late, due, start) {
		t.Error("the new key must come into force at the end of the delay")
	}
	if first, second := must(b.Reload()), must(b.Reload()); !first || second {
		t.Errorf("Reload reported %v, then %v", first, second)
	}
	if !opens(late, waiting, start) || !opens(late, due, start) {
		t.Error("a node whose clock is behind must open both after reloading")
	}
}

func TestOldMasterKeyIsKeptForTheLongestSession(t *testing.T) {
	ring := NewKeyring(start)
	keys, replaced := ring.Tenant("t"), start.Add(1000*day)
	token := must(keys.Seal(state, sample, replaced))
	for _, after := range []time.Duration{0, 364 * day, 366 * day} {
		now := replaced.Add(after)
		noError(t, ring.Rotate(now, time.Minute))
		if got, want := opens(keys, token, now), after < 365*day; got != want {
			t.Errorf("after %v the token opens: %v", after, got)
		}
	}
}

func TestWhatSurvivesAChangeOfKeys(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Keyring) error
		lives  bool
	}{
		"rotate":  {func(r *Keyring) error { return r.Rotate(start, 0) }, true},
		"revoke":  {func(r *Keyring) error { return r.Revoke(start) }, false},
		"restore": {(*Keyring).NewEpoch, false},
	} {
		t.Run(name, func(t *testing.T) {
			command, server, _ := twoNodes(t)
			k := server.Tenant("t")
			token, jwt := must(k.Seal(state, sample, start)), must(k.SignJWT(ES256, "JWT", issuedAt(start)))
			code, mac, secret := k.Derive(state), k.MAC(state), k.Encrypt(TOTPSecret, []byte("seed"))

			noError(t, c.change(command))
			must(server.Reload())

			_, jwtErr := k.VerifyJWT("JWT", jwt, start)
			if got := [3]bool{opens(k, token, start), jwtErr == nil, k.Derive(state) == code}; got != [3]bool{c.lives, c.lives, c.lives} {
				t.Errorf("token, JWT and code live: %v", got)
			}
			if k.MAC(state) != mac || string(must(k.Decrypt(TOTPSecret, secret))) != "seed" {
				t.Error("stored values were lost")
			}
			if !opens(k, must(command.Tenant("t").Seal(state, sample, start)), start) {
				t.Error("the nodes disagree")
			}
		})
	}
}

func TestRotationCannotUndoARevocation(t *testing.T) {
	a, b, path := twoNodes(t)
	token := must(a.Tenant("t").Seal(state, sample, start))
	noError(t, a.Revoke(start))
	noError(t, b.Rotate(start, 0))
	if opens(b.Tenant("t"), token, start) {
		t.Error("a rotation from stale keys revived a token")
	}

	before := must(os.ReadFile(path))
	noError(t, os.WriteFile(path+".lock", nil, 0o600))
	wantError(t, a.Rotate(start, 0), "another command")
	if !bytes.Equal(before, must(os.ReadFile(path))) {
		t.Error("the file changed while locked")
	}
}

func TestTokensStayValidWhileKeysRotate(t *testing.T) {
	ring := NewKeyring(start)
	var users sync.WaitGroup
	for i := range 4 {
		users.Go(func() {
			k := ring.Tenant(fmt.Sprint(i % 2))
			for n := range 300 {
				now := start.Add(time.Duration(n) * time.Minute)
				if !opens(k, must(k.Seal(state, []byte("x"), now)), now) {
					t.Error("a fresh token did not open")
				}
			}
		})
	}
	for n := range 30 {
		noError(t, ring.Rotate(start, time.Duration(n)*10*time.Minute))
	}
	users.Wait()
}
