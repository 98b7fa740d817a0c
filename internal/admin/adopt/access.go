package adopt

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// openAccess reads one of the files that let the node in, without what an earlier run did to it.
func openAccess(dir *astconf.Dir, name string) (*astconf.Config, block, error) {
	files := dir.Load(name).Files
	if len(files) == 0 {
		return nil, block{}, errors.Join(dir.Load(name).Faults...)
	}
	earlier, err := takeBlock(files[0])
	inverse(unchanged).revert(files...)
	return dir.Load(name), earlier, err
}

// editAccess has edit change such a file, and puts the sections that it returns in the file's block.
func (a *adoption) editAccess(name string, edit func(*astconf.Config) (sections string)) []*astconf.File {
	config, earlier, err := openAccess(a.dir, name)
	if err == nil {
		err = errors.Join(config.Faults...)
	}
	if err != nil {
		a.faults = append(a.faults, err)
		return nil
	}
	if sections := edit(config); sections != "" {
		earlier.put(sections)
		claim(config.Files[0])
	}
	return config.Files
}

// openHTTP turns the HTTP server on, for loopback alone. One that runs already may serve others, and stays as it is.
func (a *adoption) openHTTP() []*astconf.File {
	address, _ := url.Parse(a.asterisk.URL) // the configuration has loaded
	host, port, plain := loopbackOf(address)
	return a.editAccess(httpFile, func(config *astconf.Config) string {
		general := config.Section("general")
		on := astconf.IsTrue(general.Value("enabled"))
		switch {
		case !on && !plain:
			a.reportFile(config.Files[0], "the HTTP server is off, and adopt opens it on loopback only",
				"have it serve "+a.asterisk.URL)
		case general == nil && plain:
			return fmt.Sprintf("[general]\nenabled = yes\nbindaddr = %s\nbindport = %s", host, port)
		case !on:
			for _, setting := range [][2]string{{"bindport", port}, {"bindaddr", host}, {"enabled", "yes"}} {
				inverse(unchanged).set(general, setting[0], setting[1])
			}
			if astconf.IsTrue(general.Value("tlsenable")) {
				inverse(unchanged).set(general, "tlsenable", "no") // or its address would open too
			}
			a.compareURL(general, address, net.JoinHostPort(host, port))
		case plain:
			a.compareURL(general, address, boundTo(general, host))
		}
		return ""
	})
}

// loopbackOf splits a node's URL, and reports whether it is plain HTTP on loopback.
func loopbackOf(address *url.URL) (host, port string, plain bool) {
	host, port = address.Hostname(), cmp.Or(address.Port(), "80")
	if host == "localhost" {
		host = "127.0.0.1"
	}
	ip, _ := netip.ParseAddr(host)
	return host, port, address.Scheme == "http" && ip.IsLoopback()
}

// boundTo returns the address at which a node on loopback reaches the server.
func boundTo(general *astconf.Section, loopback string) string {
	host, port, err := net.SplitHostPort(general.Value("bindaddr"))
	if err != nil {
		host, port = strings.Trim(general.Value("bindaddr"), "[]"), cmp.Or(general.Value("bindport"), "8088")
	}
	if host == "" || host == "0.0.0.0" || host == "::" || host == "localhost" {
		host = loopback
	}
	return net.JoinHostPort(host, port)
}

func (a *adoption) compareURL(general *astconf.Section, address *url.URL, bound string) {
	prefix := strings.Trim(general.Value("prefix"), "/")
	if strings.Replace(address.Host, "localhost", "127.0.0.1", 1) != bound ||
		strings.Trim(address.Path, "/") != prefix {
		a.report(general.Header, "the HTTP server is not at "+a.asterisk.URL,
			fmt.Sprintf("write url = %q in %s", strings.TrimSuffix("http://"+bound+"/"+prefix, "/"), a.Config.File))
	}
}

func (a *adoption) addARIUser() []*astconf.File {
	return a.editAccess(ariFile, func(config *astconf.Config) (sections string) {
		if general := config.Section("general"); general == nil {
			sections = "[general]\nenabled = yes\n\n"
		} else if enabled := general.Last("enabled"); enabled.Line != nil && !astconf.IsTrue(enabled.Value) {
			inverse(unchanged).set(general, "enabled", "yes")
			a.reportWokenUsers(config)
		}
		return sections + a.ariUser(config, config.Files[0])
	})
}

// ariUser returns the section for the node's user, which is to go in a file, unless ARI has that user already.
func (a *adoption) ariUser(config *astconf.Config, file *astconf.File) (section string) {
	name, password := a.asterisk.Username, a.asterisk.Password
	user := config.Section(name)
	switch {
	case user == nil && (strings.ContainsAny(name+password, "\r\n") || strings.Contains(name, "]")):
		a.faults = append(a.faults,
			fmt.Errorf("%s: username and password cannot be written in %s", a.Config.File, ariFile))
	case user == nil:
		section = fmt.Sprintf("[%s]\ntype = user\nread_only = no\npassword = %s", astconf.Escape(name),
			astconf.Escape(password))
		if info, err := os.Stat(file.Path); err == nil && info.Mode()&0o004 != 0 {
			a.reportFile(file, "every user of this machine can read the node's password",
				"let only Asterisk read this file")
		}
	case astconf.IsTrue(user.Value("read_only")):
		a.report(user.Header, "the node's user may only read", "write read_only = no")
	case user.Value("password") != password && !strings.EqualFold(user.Value("password_format"), "crypt"):
		a.report(user.Header, "this user's password is not the node's", "remove the section, and run adopt again")
	}
	return section
}

func (a *adoption) reportWokenUsers(config *astconf.Config) {
	for _, user := range objects(config, "user") {
		if user.Name != a.asterisk.Username {
			a.report(user.Header, "ARI was off, and now lets this user in too", "remove the section if nobody needs it")
		}
	}
}
