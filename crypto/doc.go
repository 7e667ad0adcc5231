// Package crypto holds every secret of the server and is the only importer of jwx.
//
// One file, the Keyring, holds three kinds of secret. Every other key is derived from them with
// HKDF for one tenant and one purpose, so all nodes with the same file agree without talking:
//
//	master keys + epoch   sealed tokens (a key per hour), JWT signing keys   replaced by Rotate
//	data key + epoch      one-time codes, links and challenges (Derive)      survive Rotate
//	data key              counter keys (MAC), stored secrets (Encrypt)       never change
//
// A new epoch therefore ends everything that is in flight and nothing that is stored.
// The derivations and formats are pinned by tests: a change would lock users out.
//
// Passwords need no key. A Hasher makes Argon2id hashes, and verifies those of other products,
// within fixed bounds of concurrency and memory.
package crypto
