// Package config reads a node's TOML file.
//
// A key is a field with a toml tag. Its type, and the tags "path" (relative to
// the file) and "secret" (also given by the fields NameFile and NameEnv), are
// all that the reader needs; rules that go beyond them are listed in [checks].
package config

import (
	"os"
	"path/filepath"
	"time"
)

// Config is one node's configuration, with defaults filled in and paths made absolute.
type Config struct {
	Site       Site              `toml:"site"`
	State      State             `toml:"state"`
	QSIG       QSIG              `toml:"qsig"`
	API        API               `toml:"api"`
	Peers      []Peer            `toml:"peer"`
	Asterisk   []Asterisk        `toml:"asterisk"`
	FreeSWITCH []FreeSWITCH      `toml:"freeswitch"`
	PRI        PRI               `toml:"pri"`
	Plugins    []Plugin          `toml:"plugin"`
	Policy     Policy            `toml:"policy"`
	Limits     []Limit           `toml:"limit"`
	Codes      map[string]string `toml:"codes"`
	Display    Display           `toml:"display"`
	Messages   []PhoneMessage    `toml:"phone_message"`
	Audit      Audit             `toml:"audit"`
	History    History           `toml:"history"`
	Log        Log               `toml:"log"`

	// File is the file's name as it was given, or "" for a node without one.
	File string

	secretFiles []string
}

// Site is this site's place in the numbering plan.
type Site struct {
	Name          string   `toml:"name"`
	Number        string   `toml:"number"`
	Numbers       []string `toml:"numbers"`
	MobileNumbers []string `toml:"mobile_numbers"`
	Prefix        string   `toml:"prefix"`
	Directory     string   `toml:"directory"`
	TimeZone      string   `toml:"time_zone"`
	Key           string   `toml:"key" secret:""`
	KeyFile       string   `toml:"key_file" path:""`
	KeyEnv        string   `toml:"key_env"`
}

// State says where the site's records are kept.
type State struct {
	Dir               string `toml:"dir" path:""`
	Redis             string `toml:"redis"`
	RedisPassword     string `toml:"redis_password" secret:""`
	RedisPasswordFile string `toml:"redis_password_file" path:""`
	RedisPasswordEnv  string `toml:"redis_password_env"`
	RedisReplicas     int    `toml:"redis_replicas"`
	RedisCAFile       string `toml:"redis_ca_file" path:""`
}

// QSIG is the port for other sites, and the certificate for all TCP links.
type QSIG struct {
	Listen   string `toml:"listen"`
	Insecure bool   `toml:"insecure"`
	CertFile string `toml:"cert_file" path:""`
	KeyFile  string `toml:"key_file" path:""`
	CAFile   string `toml:"ca_file" path:""`
}

// API is the HTTP port.
type API struct {
	Listen         string `toml:"listen"`
	Insecure       bool   `toml:"insecure"`
	CertFile       string `toml:"cert_file" path:""`
	KeyFile        string `toml:"key_file" path:""`
	AdminToken     string `toml:"admin_token" secret:""`
	AdminTokenFile string `toml:"admin_token_file" path:""`
	AdminTokenEnv  string `toml:"admin_token_env"`
	ReadToken      string `toml:"read_token" secret:""`
	ReadTokenFile  string `toml:"read_token_file" path:""`
	ReadTokenEnv   string `toml:"read_token_env"`
}

// Peer is another site.
type Peer struct {
	Name          string   `toml:"name"`
	Number        string   `toml:"number"`
	Numbers       []string `toml:"numbers"`
	MobileNumbers []string `toml:"mobile_numbers"`
	Addresses     []string `toml:"addresses"`
	Via           string   `toml:"via"`
	Spans         []int    `toml:"spans"`
	Reroutes      bool     `toml:"reroutes"`
	Ask           bool     `toml:"ask"`
	PumoEdition   int      `toml:"pumo_edition"`

	EmergencyNumbers []string `toml:"emergency_numbers"`
	IgnoreActivity   bool     `toml:"ignore_activity"`
}

// Policy holds the choices that the standards leave open.
type Policy struct {
	SecondLogin       string            `toml:"second_login"`
	OutCallEndsInCall bool              `toml:"outcall_ends_incall"`
	SharedDesks       []string          `toml:"shared_desks"`
	FixedDesks        map[string]string `toml:"fixed_desks"`
	MaxDuration       time.Duration     `toml:"max_duration"`
	LogoutAt          string            `toml:"logout_at"`
	MaxIdle           time.Duration     `toml:"max_idle"`
	OutgoingAtHome    []string          `toml:"outgoing_at_home"`
	Destinations      []string          `toml:"destinations"`
	EmergencyNumbers  []string          `toml:"emergency_numbers"`
	Handsets          []string          `toml:"handsets"`
	PersonalCodes     []string          `toml:"personal_codes"`
	OutsideNumbers    []string          `toml:"outside_numbers"`
	VisitorsCallOut   string            `toml:"visitors_call_out"`
}

// Log says what is written to standard error, and how.
type Log struct {
	Level  string `toml:"level"`
	Format string `toml:"format"`
}

func defaults() *Config {
	return &Config{
		State:   State{Dir: "data"},
		QSIG:    QSIG{Listen: "127.0.0.1:4029"},
		API:     API{Listen: "127.0.0.1:8029"},
		Policy:  Policy{SecondLogin: "move", PersonalCodes: []string{"*97"}},
		Display: Display{Text: "{name} {user}"},
		Audit:   Audit{Interval: time.Hour, Rate: 200, SpanRate: 1},
		History: History{Days: 90, Entries: 100_000},
		Log:     Log{Level: "info", Format: "text"},
	}
}

// standalone is the configuration of a node without a file: one site that owns
// every number. Its state is the user's, so that commands find it from any directory.
func standalone() *Config {
	c := defaults()
	c.Site = Site{Name: "local", Number: "0", Numbers: []string{"X!", "+X!"}}
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		c.State.Dir = filepath.Join(base, "pum-sidecar")
	} else if home, err := os.UserHomeDir(); err == nil {
		c.State.Dir = filepath.Join(home, ".local", "state", "pum-sidecar")
	}
	return c
}
