package store

// ReliableEmail is Email for those who are not told whether it is verified. It passes over an
// address that a provider gave unverified, as anyone can claim another's that way.
func (u *User) ReliableEmail() string {
	if address, verified := u.Email(); verified || u.FirstIdentity(ByEmail) != nil {
		return address
	}
	if identity := find(u.Identities, func(i Identity) bool { return i.EmailKey != "" && i.Verified }); identity != nil {
		return identity.Value
	}
	return ""
}
