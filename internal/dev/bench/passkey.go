package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"slices"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncbor"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"
)

// passkey stands for every user's synced ES256 passkey: one key, under a credential ID for each.
type passkey struct {
	key               *ecdsa.PrivateKey
	publicKey         []byte
	authenticatorData []byte
}

func newPasskey() (*passkey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	point, err := key.PublicKey.Bytes()
	if err != nil {
		return nil, err
	}
	publicKey, err := webauthncbor.Marshal(webauthncose.EC2PublicKeyData{
		PublicKeyData: webauthncose.PublicKeyData{KeyType: int64(webauthncose.EllipticKey), Algorithm: int64(webauthncose.AlgES256)},
		Curve:         int64(webauthncose.P256), XCoord: point[1:33], YCoord: point[33:],
	})
	party, flags := sha256.Sum256([]byte(publicHost)), protocol.FlagUserPresent|protocol.FlagUserVerified
	return &passkey{key, publicKey, append(party[:], byte(flags), 0, 0, 0, 0)}, err
}

// credentialID is scattered, as real ones are, so that the index gets no help from their order.
func credentialID(user int) []byte {
	id := sha256.Sum256(binary.AppendVarint(nil, int64(user)))
	return id[:16]
}

func (p *passkey) assert(user int, challenge string) (string, error) {
	clientData := []byte(`{"type":"webauthn.get","challenge":"` + challenge + `","origin":"http://` + publicHost + `"}`)
	clientHash := sha256.Sum256(clientData)
	digest := sha256.Sum256(slices.Concat(p.authenticatorData, clientHash[:]))
	signature, err := ecdsa.SignASN1(rand.Reader, p.key, digest[:])
	encode := base64.RawURLEncoding.EncodeToString
	id := encode(credentialID(user))
	return `{"id":"` + id + `","rawId":"` + id + `","type":"public-key","response":{"clientDataJSON":"` + encode(clientData) +
		`","authenticatorData":"` + encode(p.authenticatorData) + `","signature":"` + encode(signature) + `"}}`, err
}
