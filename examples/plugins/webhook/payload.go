package main

import (
	"time"

	"github.com/pum-sidecar/pum-sidecar/plugins"
)

type payload struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Source    string    `json:"source"` // the site that reports
	Data      any       `json:"data"`
}

type session struct {
	User    string `json:"user,omitempty"`
	Site    string `json:"site,omitempty"`
	Desk    string `json:"desk,omitempty"`
	Option  string `json:"option,omitempty"`
	AtHome  bool   `json:"at_home"`
	MovedTo string `json:"moved_to,omitempty"`
	Reason  string `json:"reason,omitempty"`
}

type call struct {
	ID       string `json:"id"`
	Number   string `json:"number"`
	Caller   string `json:"caller,omitempty"`
	Withheld bool   `json:"withheld,omitempty"`
	FromDesk string `json:"from_desk,omitempty"`
	FromPeer string `json:"from_peer,omitempty"`
	Verdict  string `json:"verdict"`
	User     string `json:"user,omitempty"`
	Target   string `json:"target,omitempty"`
	ToPeer   string `json:"to_peer,omitempty"`
	Cause    int    `json:"cause,omitempty"`
	Reason   string `json:"reason,omitempty"`
}

func payloadOf(site string, e plugins.Event) payload {
	p := payload{Type: e.Kind, Timestamp: e.Time.UTC(), Source: site}
	if c := e.Call; c != nil {
		p.Data = call{c.ID, c.Number, c.Caller, c.Withheld, c.FromDesk, c.FromPeer, c.Verdict, c.User, c.Target, c.ToPeer, c.Cause, e.Reason}
	} else {
		p.Data = session{e.User, e.Site, e.Desk, e.Option, e.AtHome, e.MovedTo, e.Reason}
	}
	return p
}
