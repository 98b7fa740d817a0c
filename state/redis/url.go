package redis

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// A topology says who knows where the primary is.
type topology string

const (
	standalone topology = ""
	sentinel   topology = "sentinel"
	cluster    topology = "cluster"
)

// target is what a URL names.
type target struct {
	topology  topology
	addresses []string
	name      string // the primary's, among Sentinels
	data      server
	witness   server
}

// CheckURL says why [Open] would refuse a URL. The error never quotes the URL,
// which may hold a password.
func CheckURL(text string) error {
	_, err := parseTarget(Options{URL: text})
	return err
}

func parseTarget(options Options) (target, error) {
	var t target
	if err := t.parse(options); err != nil {
		return t, fmt.Errorf("the Redis URL %w", err)
	}
	return t, nil
}

func (t *target) parse(options Options) error {
	parsed, hosts, err := splitURL(options.URL)
	if err != nil {
		return err
	}
	scheme, kind, _ := strings.Cut(parsed.Scheme, "+")
	t.topology = topology(kind)
	schemes := []string{"redis", "rediss", "redis+sentinel", "rediss+sentinel", "redis+cluster", "rediss+cluster", "unix"}
	if !slices.Contains(schemes, parsed.Scheme) {
		return fmt.Errorf("must start with one of %s://", strings.Join(schemes, "://, "))
	}
	password, _ := parsed.User.Password()
	t.data = server{network: "tcp", user: parsed.User.Username(), password: cmp.Or(options.Password, password)}
	if scheme == "rediss" {
		t.data.tls = cmp.Or(options.TLS, &tls.Config{MinVersion: tls.VersionTLS12})
	} else if options.TLS != nil {
		return errors.New("must start with rediss for the TLS settings to apply")
	}
	if err := t.parseQuery(parsed.RawQuery); err != nil {
		return err
	}
	if scheme == "unix" {
		if hosts != "" || parsed.Path == "" {
			return errors.New("needs a socket's absolute path, as in unix:///run/redis/redis.sock")
		}
		t.data.network, t.addresses = "unix", []string{parsed.Path}
		return nil
	}
	if err := t.parseHosts(hosts); err != nil {
		return err
	}
	return t.parsePath(strings.Trim(parsed.Path, "/"))
}

// splitURL takes the hosts out first, since net/url knows only one.
func splitURL(text string) (parsed *url.URL, hosts string, err error) {
	scheme, rest, found := strings.Cut(text, "://")
	end := strings.IndexAny(rest+"/", "/?#")
	start := strings.LastIndex(rest[:end], "@") + 1
	parsed, err = url.Parse(scheme + "://" + rest[:start] + "host" + rest[end:])
	if err != nil || !found || parsed.Fragment != "" { // the parser's own message would show the password
		return nil, "", errors.New("is malformed: it looks like redis://USER:PASSWORD@HOST:PORT, with special characters percent-encoded")
	}
	return parsed, rest[start:end], nil
}

func (t *target) parseQuery(raw string) error {
	t.witness = t.data
	query, err := url.ParseQuery(raw)
	if t.topology == sentinel && (query.Has("sentinel_user") || query.Has("sentinel_password")) {
		t.witness.user = query.Get("sentinel_user")
		if query.Has("sentinel_password") {
			t.witness.password = query.Get("sentinel_password")
		}
		query.Del("sentinel_user")
		query.Del("sentinel_password")
	}
	if err != nil || len(query) > 0 {
		return errors.New("takes no parameters but sentinel_user and sentinel_password, and those only with redis+sentinel")
	}
	return nil
}

func (t *target) parseHosts(hosts string) error {
	defaultPort := "6379"
	if t.topology == sentinel {
		defaultPort = "26379"
	}
	for address := range strings.SplitSeq(hosts, ",") {
		if !strings.Contains(address, ":") || strings.HasSuffix(address, "]") {
			address += ":" + defaultPort
		}
		host, port, err := net.SplitHostPort(address)
		if number, _ := strconv.Atoi(port); err != nil || host == "" || strings.Contains(host, " ") || number < 1 || number > 65535 {
			return errors.New("has an address that is not HOST or HOST:PORT")
		}
		if slices.Contains(t.addresses, address) {
			return errors.New("has the same address twice")
		}
		t.addresses = append(t.addresses, address)
	}
	if t.topology == standalone && len(t.addresses) > 1 {
		return errors.New("has several addresses, which needs redis+sentinel:// or redis+cluster://")
	}
	return nil
}

func (t *target) parsePath(database string) (err error) {
	if t.topology == sentinel {
		if t.name, database, _ = strings.Cut(database, "/"); t.name == "" {
			return errors.New("must end with the name under which the Sentinels monitor the primary, as in redis+sentinel://a,b,c/mymaster")
		}
	}
	if t.data.database, err = strconv.Atoi(cmp.Or(database, "0")); err != nil || t.data.database < 0 {
		return errors.New("has a path that is not a database number")
	}
	if t.topology == cluster && t.data.database != 0 {
		return errors.New("names a database, and a Cluster has only number 0")
	}
	return nil
}
