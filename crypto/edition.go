package crypto

import (
	"encoding/hex"
	"slices"
	"time"
)

// Edition tells one state of a key file from another, and holds no secret. Nodes compare theirs
// through the database, to find out that a change to the keys has not reached them.
type Edition struct {
	// Epoch changes when tokens are ended, and EpochSince says when.
	Epoch      string    `json:"epoch"`
	EpochSince time.Time `json:"epoch_since"`
	// Master names the latest master key, which seals from MasterFrom on.
	Master     string    `json:"master"`
	MasterFrom time.Time `json:"master_from"`
}

// Edition describes the keys in use.
func (r *Keyring) Edition() Edition {
	f := r.current.Load().file
	epoch, latest := expand(f.Epoch, "edition"), f.Masters[len(f.Masters)-1]
	return Edition{Epoch: hex.EncodeToString(epoch[:16]), EpochSince: f.epochSince(), Master: latest.ID, MasterFrom: latest.NotBefore}
}

// Supersedes reports whether e comes after other. Every edition supersedes the zero one.
func (e Edition) Supersedes(other Edition) bool {
	if e.Epoch != other.Epoch {
		return other.Epoch == "" || e.EpochSince.After(other.EpochSince)
	}
	return e.MasterFrom.After(other.MasterFrom)
}

// Opens reports whether the keys in use open the tokens that an edition's latest key makes.
func (r *Keyring) Opens(e Edition) bool {
	return e.Epoch == r.Edition().Epoch &&
		slices.ContainsFunc(r.current.Load().file.Masters, func(m master) bool { return m.ID == e.Master })
}
