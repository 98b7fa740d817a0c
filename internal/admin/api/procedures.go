package api

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Who names a user. Without a PIN, the request is an administrator's of this site.
type Who struct {
	User          string `json:"user,omitempty" doc:"The user's number"`
	AlternativeID string `json:"alternative_id,omitempty" doc:"In place of the number"`
	PIN           string `json:"pin,omitempty" writeOnly:"true"`
	By            string `json:"by,omitempty" doc:"An authorised user who acts for the user. The PIN is then theirs."`
}

func (w Who) role() (roles.Who, error) {
	var err error
	switch {
	case (w.User == "") == (w.AlternativeID == ""):
		err = errors.New("give either user or alternative_id")
	case w.By != "" && w.PIN == "":
		err = errors.New("an authorised user has to give their PIN")
	case w.By != "":
		err = cmp.Or(roles.CheckNumber(w.By), roles.CheckPIN(w.PIN))
	case w.PIN != "":
		err = roles.CheckPIN(w.PIN)
	}
	if err != nil {
		return roles.Who{}, problem(http.StatusUnprocessableEntity, "%v", err)
	}
	return roles.Who{User: w.User, AlternativeID: w.AlternativeID, PIN: w.PIN, By: w.By, Admin: w.PIN == ""}, nil
}

// Login asks for a session.
type Login struct {
	Who
	Desk    string  `json:"desk" doc:"At this site or at any other"`
	Option  Option  `json:"option,omitempty" doc:"allcall by default, or incall for a user who may have no more"`
	Service Service `json:"service,omitempty"`
	Seconds int     `json:"seconds,omitempty" minimum:"0" maximum:"2147483647" doc:"How long it lasts; 0 for no limit"`
	Calls   int     `json:"calls,omitempty" minimum:"0" maximum:"2147483647" doc:"How many outgoing calls it allows; 0 for no limit"`
}

// Selection picks some of a user's sessions, and by default all.
type Selection struct {
	Who
	Desk    string  `json:"desk,omitempty"`
	Option  Option  `json:"option,omitempty"`
	Service Service `json:"service,omitempty"`
}

func (s Selection) parse() (roles.Who, roles.Filter, error) {
	who, err := s.role()
	if err == nil && s.Desk != "" {
		err = checkNumber(s.Desk)
	}
	filter := roles.Filter{Desk: s.Desk, Service: services[s.Service]}
	if option, given := options[s.Option]; given {
		filter.Option = &option
	}
	return who, filter, err
}

// Interrogation asks a user's home for their sessions.
type Interrogation struct {
	Selection
	Limits bool `json:"limits,omitempty" doc:"Have home ask the visited sites what time and calls are left"`
}

// Registration is what home reveals of a session.
type Registration struct {
	Desk        string  `json:"desk"`
	Site        string  `json:"site"`
	Option      Option  `json:"option"`
	Service     Service `json:"service"`
	SecondsLeft *int    `json:"seconds_left,omitempty"`
	CallsLeft   *int    `json:"calls_left,omitempty"`
}

// Location is where a user's voice calls go.
type Location struct {
	User      string `json:"user"`
	Desk      string `json:"desk,omitempty"`
	Site      string `json:"site,omitempty"`
	ForwardTo string `json:"forward_to,omitempty" doc:"In place of desk"`
}

// Finding is the outcome of comparing a session with the other site that holds it.
type Finding struct {
	Session
	Verdict string `json:"verdict" enum:"agreed,ended,unknown"`
	Why     string `json:"why,omitempty"`
}

// Messages says how many messages wait.
type Messages struct {
	Count   int     `json:"count" minimum:"0" maximum:"65535" doc:"0 puts the lamp out"`
	Service Service `json:"service,omitempty" doc:"speech by default"`
}

func (s *Server) addProcedures() {
	handle(s, operation("POST /v1/login", "login", "Log a user in at a desk of any site"), s.login)
	handle(s, operation("POST /v1/logout", "logout", "Log a user out"), s.logout)
	handle(s, operation("POST /v1/interrogate", "interrogate", "Ask a user's home for their sessions"), s.interrogate)
	handle(s, operation("GET /v1/users/{number}/location", "locate", "Ask where the calls of any site's user go"), s.locate)
	handle(s, operation("POST /v1/users/{number}/check", "check", "Compare sessions with the other site, and end those that it lacks"), s.check)
	handleEmpty(s, operation("PUT /v1/users/{number}/messages", "set-messages", "Say how many messages wait for any site's user"), s.setMessages)
}

func (s *Server) login(ctx context.Context, in *body[Login]) (Location, error) {
	who, err := in.Body.role()
	if err != nil {
		return Location{}, err
	}
	login := roles.Login{
		Who: who, Desk: in.Body.Desk, Option: options[cmp.Or(in.Body.Option, "allcall")], Service: services[in.Body.Service],
		Duration: time.Duration(in.Body.Seconds) * time.Second, Calls: in.Body.Calls,
	}
	var number string
	err = s.asAtDesk(ctx, login, func(ctx context.Context) (err error) {
		number, err = s.Site.Login(ctx, login)
		if in.Body.Option == "" && errors.Is(err, qsig.ErrNotSubscribedToOption) {
			login.Option = qsig.InCall
			number, err = s.Site.Login(ctx, login)
		}
		return err
	})
	s.acted(ctx, who, number, "logged the user in at "+login.Desk, err)
	return Location{User: number, Desk: login.Desk, Site: s.Site.SiteOf(login.Desk)}, err
}

func (s *Server) logout(ctx context.Context, in *body[Selection]) (Outcome, error) {
	who, filter, err := in.Body.parse()
	if err != nil {
		return Outcome{}, err
	}
	outcome, err := outcomeOf(s.Site.Logout(ctx, who, filter))
	s.acted(ctx, who, who.String(), "logged the user out", err)
	return outcome, err
}

// acted records a procedure that succeeded on an administrator's word alone.
func (s *Server) acted(ctx context.Context, who roles.Who, user, what string, err error) {
	if err == nil && who.Admin {
		s.changed(ctx, user, what)
	}
}

func (s *Server) interrogate(ctx context.Context, in *body[Interrogation]) (Page[Registration], error) {
	list := Page[Registration]{Items: []Registration{}}
	who, filter, err := in.Body.parse()
	if err != nil {
		return list, err
	}
	infos, err := s.Site.Interrogate(ctx, who, filter, in.Body.Limits)
	for _, info := range infos {
		item := Registration{
			Desk: info.Desk, Site: s.Site.SiteOf(info.Desk), Option: nameOf(options, info.Option),
			Service: nameOf(services, info.Service), CallsLeft: info.CallsLeft,
		}
		if info.TimeLeft != nil {
			item.SecondsLeft = new(int(info.TimeLeft.Seconds()))
		}
		list.Items = append(list.Items, item)
	}
	return list, err
}

func (s *Server) locate(ctx context.Context, in *byNumber) (Location, error) {
	location, err := s.Site.Locate(ctx, in.Number)
	return Location{User: in.Number, Desk: location.Desk, Site: location.Site, ForwardTo: location.ForwardTo}, err
}

func (s *Server) check(ctx context.Context, in *byNumber) (Page[Finding], error) {
	list := Page[Finding]{Items: []Finding{}}
	if err := checkNumber(in.Number); err != nil {
		return list, err
	}
	findings, err := s.Site.Check(ctx, in.Number)
	for _, finding := range findings {
		item := Finding{Session: s.showSession(in.Number, "", finding.Session), Verdict: "ended"}
		if finding.Err != nil {
			item.Verdict, item.Why = "unknown", finding.Err.Error()
		} else if finding.Agreed {
			item.Verdict = "agreed"
		}
		if !slices.ContainsFunc(list.Items, item.repeats) {
			list.Items = append(list.Items, item)
		}
	}
	return list, err
}

// repeats is true of a session at its user's own site, which is compared once from each side.
func (f Finding) repeats(other Finding) bool {
	return f.Desk == other.Desk && f.Site == other.Site && f.Option == other.Option && slices.Equal(f.Services, other.Services) &&
		f.Verdict == other.Verdict && f.Why == other.Why
}

func (s *Server) setMessages(ctx context.Context, in *struct {
	Number string `path:"number" maxLength:"21"`
	Body   Messages
},
) error {
	return s.Site.SetMessages(ctx, in.Number, services[cmp.Or(in.Body.Service, "speech")], in.Body.Count)
}
