package ari

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"path"
)

// Sounds returns the files that Asterisk can play, without their extensions and from its sounds folder down.
func (c *Client) Sounds(ctx context.Context) (map[string]bool, error) {
	var listed []struct {
		ID      string
		Formats []struct{ Language string }
	}
	err := c.exchange(ctx, http.MethodGet, nil, nil, &listed, "sounds")
	if errors.Is(err, ErrGone) { // there are none
		err = nil
	}
	files := map[string]bool{}
	for _, sound := range listed {
		for _, format := range sound.Formats {
			files[path.Join(format.Language, sound.ID)] = true // it takes any folder for a language
		}
	}
	return files, err
}

// DefaultLanguage is that of an endpoint which names none.
func (c *Client) DefaultLanguage(ctx context.Context) (string, error) {
	var info struct {
		Config struct {
			Language string `json:"default_language"`
		}
	}
	err := c.exchange(ctx, http.MethodGet, url.Values{"only": {"config"}}, nil, &info, "asterisk", "info")
	return info.Config.Language, err
}

// PJSIPGlobals returns the options in pjsip.conf's section [global], or ErrGone.
func (c *Client) PJSIPGlobals(ctx context.Context) (map[string]string, error) {
	var listed []struct{ Attribute, Value string }
	err := c.exchange(ctx, http.MethodGet, nil, nil, &listed,
		"asterisk", "config", "dynamic", "res_pjsip", "global", "global")
	options := map[string]string{}
	for _, option := range listed {
		options[option.Attribute] = option.Value
	}
	return options, err
}

// SendMessage sends a SIP MESSAGE to a destination such as "pjsip:1001/sip:1001@192.0.2.7".
func (c *Client) SendMessage(ctx context.Context, to, contentType, body string) error {
	message := map[string]any{
		"to": to, "from": "", "body": body, "variables": map[string]string{"Content-Type": contentType},
	}
	return c.exchange(ctx, http.MethodPut, nil, message, nil, "endpoints", "sendMessage")
}
