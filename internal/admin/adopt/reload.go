package adopt

import (
	"context"
	"fmt"
	"regexp"
)

// Commands returns those of Asterisk's that put the files in force, after it has loaded the modules.
// Contexts come before the endpoints and members that name them, and go after those.
func (p *Plan) Commands() []string {
	// It keeps the old mailboxes if it is reloaded before the endpoints are.
	const lamps = "module reload res_pjsip_mwi.so"
	if p.undo {
		// A context that had two sections, as one with shortcuts has, outlasts the first reload as a bare name.
		return []string{"module reload res_pjsip.so", "queue reload members", "core reload", "dialplan reload", lamps}
	}
	return []string{"dialplan reload", "core reload", lamps}
}

// Reload has the running Asterisk load the modules that it lacks, and then read its files.
func (p *Plan) Reload(ctx context.Context) error {
	if err := p.load(ctx); err != nil {
		return fmt.Errorf("the files are written, but Asterisk has not read them: %w", err)
	}
	for _, command := range p.Commands() {
		if _, err := console(p.dir).run(ctx, command); err != nil {
			return err
		}
	}
	switch {
	case !p.ForFreePBX:
		return nil
	case p.undo:
		return p.restoreDialStrings(ctx)
	}
	return p.confirmOverlay(ctx)
}

func (p *Plan) load(ctx context.Context) error {
	listed, err := console(p.dir).run(ctx, "module show")
	if err != nil {
		return err
	}
	for _, name := range p.Modules {
		if !isRunning(listed, name) {
			if _, err := console(p.dir).run(ctx, "module load "+name+".so"); err != nil {
				return err
			}
		}
	}
	if listed, err = console(p.dir).run(ctx, "module show"); err != nil || p.undo {
		return err
	}
	for _, name := range vital {
		if !isRunning(listed, name) {
			return fmt.Errorf("it does not load %s.so, without which calls would fail: "+
				"see its log, or run adopt --undo", name)
		}
	}
	return nil
}

func isRunning(listed, module string) bool {
	return regexp.MustCompile(`(?m)^` + module + `\.so .* \d+ +Running`).MatchString(listed)
}
