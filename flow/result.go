package flow

import "cmp"

// result shows the present state, sealing it unless it has a token already.
func (t *turn) result(stateToken string) (*Result, error) {
	action := Action{Type: Finished, Data: &FinishedData{}}
	var err error
	if !t.finished() {
		if action, err = t.action(); err != nil {
			return nil, t.placed(err)
		}
	}
	if stateToken == "" {
		if stateToken, err = t.seal(&t.token, t.now); err != nil {
			return nil, err
		}
	}
	result := &Result{
		ID: t.token.ID, Token: stateToken, Type: t.token.Type, Name: t.token.Name, Action: action,
		Request: t.token.Request, Methods: t.methods(),
	}
	if t.user != nil {
		result.UserID = t.user.ID
	}
	if named := t.at(Identify); named.Address != nil {
		result.LoginID = cmp.Or(named.Typed, named.Address.Value)
	}
	return result, nil
}

func (t *turn) action() (Action, error) {
	data, err := t.current().show(t)
	action := Action{Type: t.step().Type, Data: data}
	if action.Type == CreateAuthenticator && enrolsUnderAuthenticate(t) {
		action.Type = Authenticate
	}
	if open := t.state.open; open != nil && t.step().OneOf != nil && open.claim() == nil {
		branch := &t.step().OneOf[open.Branch]
		action.Identification, action.Authentication = branch.Identification, branch.Authentication
	}
	return action, err
}
