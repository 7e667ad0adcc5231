package importer

import (
	"slices"
	"strconv"
	"strings"

	"authflow/store"
)

const (
	statusColumn         = "status"
	stateColumn          = "state"
	emailConfirmedColumn = "email_confirmed_at"
	confirmedColumn      = "confirmed_at"
)

// barrierColumns are the ways in which a table says that a user may not sign in.
func barrierColumns() []*column {
	disabled := flagColumn("disabled", "is_disabled blocked is_blocked banned is_banned suspended locked inactive deactivated "+
		"login_disabled sign_in_blocked block_sign_in block_credential gesperrt deaktiviert bloqué désactivé bloqueado desactivado", protectionRole,
		func(d *draft, disabled bool) {
			if d.restored {
				d.user.Disabled, d.user.DisabledReason = false, ""
			}
			d.disableIf(disabled)
		})
	disabled.get = func(u *store.User) string { return strconv.FormatBool(u.Disabled) }
	active := flagColumn("active", "is_active enabled is_enabled account_enabled approved is_approved activated is_activated can_login "+
		"can_sign_in login_allowed sign_in_allowed allow_login aktiv actif activo",
		protectionRole, func(d *draft, active bool) { d.disableIf(!active) })
	active.blank = func(d *draft) {
		d.warn("the cell that says whether the user is active is empty, and was taken for yes")
	}
	return []*column{
		disabled, active,
		momentColumn("disabled_at", "blocked_at banned_at suspended_at locked_at deactivated_at archived_at archived is_archived "+
			"is_suspended is_locked is_locked_out locked_out is_inactive is_deactivated account_disabled account_locked "+
			"delete_at anonymize_at", protectionRole, func(d *draft) { d.disableIf(true) }),
		momentColumn("deleted_at", "deleted is_deleted soft_deleted discarded_at anonymized_at is_anonymized", protectionRole, func(d *draft) { d.notAUser = true }),
		{name: "banned_until", aliases: "locked_until blocked_until suspended_until disabled_until lockout_end", role: protectionRole, set: (*draft).bannedUntil},
		{name: "account_valid_from", aliases: "valid_from", role: protectionRole, set: (*draft).validFrom},
		{name: "account_valid_until", aliases: "valid_until account_expires account_expires_at", role: protectionRole, set: (*draft).validUntil},
		{name: "temporarily_disabled_from", role: protectionRole, set: func(d *draft, cell string) { d.pause.from = cell }},
		{name: "temporarily_disabled_until", role: protectionRole, set: func(d *draft, cell string) { d.pause.until = cell }},
		{name: statusColumn, aliases: "account_status", role: protectionRole, set: (*draft).statusCell},
		// These may also hold a province or a number, so only words that keep a user out count.
		{name: stateColumn, aliases: "user_status user_state account_state", set: func(d *draft, cell string) {
			if !d.applyStatus(cell) {
				d.run.note("a column of states has values that are not known, and these were not imported")
			}
		}},
		flagColumn("must_change_password", "force_password_change password_reset_required password_expired", protectionRole, func(d *draft, must bool) {
			if password := d.user.Authenticator(store.PrimaryPassword); password != nil && must {
				password.MustChange = true
			}
		}),
	}
}

// longerNames returns the plain forms of headers such as "Is Account Suspended" and "Deleted On".
func longerNames(c *column) (names []string) {
	if c.name == statusColumn || c.name == stateColumn { // A login's status may say anything.
		return nil
	}
	for name := range strings.FieldsSeq(c.name + " " + c.aliases) {
		name = strings.TrimPrefix(name, "is_")
		endings := []string{name, name + "flag"}
		if event, dated := strings.CutSuffix(name, "_at"); dated {
			endings = []string{name, event + "on", event + "date", "date" + event}
		}
		for _, subject := range []string{"", "user", "account", "login", "signin"} {
			for _, ending := range endings {
				ending = plainName(ending)
				names = append(names, subject+ending, "is"+subject+ending, subject+"is"+ending)
			}
		}
	}
	return names
}

func (d *draft) statusCell(cell string) {
	if !d.applyStatus(cell) {
		d.failf("the status is neither active, disabled nor unconfirmed")
	}
}

func (d *draft) applyStatus(word string) (known bool) {
	switch plainName(word) {
	case "active", "enabled", "confirmed":
	case "disabled", "inactive", "blocked", "banned", "suspended", "locked", "lockedout", "deactivated", "deprovisioned", "deleted",
		"archived", "expired", "pending", "staged", "compromised":
		d.disableIf(true)
	case "unconfirmed", "unverified":
		d.needsProof = true
	default:
		return false
	}
	return true
}

func (d *draft) bannedUntil(date string) {
	if d.isFuture("banned_until", date) {
		d.disableIf(true)
		d.warn("the ban does not end by itself; enable the user on that date")
	}
}

func (d *draft) validFrom(date string) {
	if d.isFuture("account_valid_from", date) {
		d.disableIf(true)
		d.warn("the account is not valid yet, so the user is disabled until you enable them")
	}
}

func (d *draft) validUntil(date string) {
	if d.isFuture("account_valid_until", date) {
		d.warn("account_valid_until is not enforced; disable the user on that date")
	} else {
		d.disableIf(!isNoDate(date))
	}
}

// period is a time for which Authgear keeps a user out. Either end may be open.
type period struct{ from, until string }

func (d *draft) applyPause() {
	switch from, until := d.pause.from, d.pause.until; {
	case isNoDate(from) && isNoDate(until):
	case !isNoDate(until) && !d.isFuture("temporarily_disabled_until", until):
	case d.isFuture("temporarily_disabled_from", from):
		d.warn("temporarily_disabled_from is not enforced; disable the user on that date")
	default:
		d.disableIf(true)
		d.warn("the user is temporarily disabled, and stays disabled until you enable them")
	}
}

// requireProof keeps a user out until they prove an address that their source wanted proved.
func (r *run) requireProof(u *store.User, kinds ...store.IdentityType) {
	for i := range u.Identities {
		if identity := &u.Identities[i]; !identity.Verified && slices.Contains(kinds, identity.Type) {
			identity.MustVerify = true
			r.note("some users had not confirmed an address, and must prove it with a code before they sign in")
		}
	}
}

func mustVerify(u *store.User) bool {
	return slices.ContainsFunc(u.Identities, func(i store.Identity) bool { return i.MustVerify })
}

func hasVerified(u *store.User) bool {
	return slices.ContainsFunc(u.Identities, func(i store.Identity) bool { return i.Verified })
}

// momentColumn says when something happened, if it has. Any date will do, however a spreadsheet
// wrote it. A word that is not known proves no address, and fails a row that it might keep out.
func momentColumn(name, aliases string, role role, happened func(*draft)) *column {
	return &column{name: name, aliases: aliases, role: role, set: func(d *draft, cell string) {
		switch yes, _ := parseFlag(cell); {
		case isNoDate(cell):
		case yes || strings.ContainsAny(cell, "123456789"):
			happened(d)
		case role == protectionRole:
			d.failf("a column such as %s holds neither a date, true nor false", name)
		}
	}}
}
