package session

// Request is a checked authorization request. A flow carries it from start to finish.
type Request struct {
	ClientID string `json:"c"`
	// Level is the assurance asked for by acr_values. A flow steps up to it as far as the user can.
	Level int `json:"l,omitempty"`
}
