package freeswitch

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// isVoice matches a set of sounds as it lies in FreeSWITCH's sounds_dir: language, dialect and voice.
var isVoice = regexp.MustCompile(`^[\w-]{1,32}/[\w-]{1,32}/[\w-]{1,32}$`).MatchString

func (c Config) languageProblems() (p syntax.Problems) {
	for _, language := range slices.Sorted(maps.Keys(c.Languages)) {
		voice := c.Languages[language]
		p.Require(isVoice(voice), "language %s: %q must be a folder of sounds, such as fr/ca/june", language, voice)
	}
	return p
}

// speak has the PBX's phrases come in a caller's language. FreeSWITCH says nothing at all in one that it lacks, so only
// those of the configuration count. sound_prefix stays, since the site's own recordings are found by it.
func (d directory) speak(a *answer, language string) {
	if parts := strings.Split(d.voices[language], "/"); len(parts) == 3 {
		a.set("language", parts[0])
		a.set("default_language", parts[0])
		a.set("default_dialect", parts[1]) // FusionPBX's scripts read these two
		a.set("default_voice", parts[2])
	}
}

// inVoice returns an expansion that gives a stock sound in another voice if that has it, and otherwise as it is.
// A set keeps its files in a folder for each rate, of which 8000 is always there.
func inVoice(voice, file string) string {
	if voice == "" || path.IsAbs(file) || strings.Contains(file, ":") {
		return file
	}
	folder, name := path.Split("${sounds_dir}/" + voice + "/" + file)
	found := fmt.Sprintf("${file_exists(%[1]s8000/%[2]s)}${file_exists(%[1]s%[2]s)}", folder, name)
	return fmt.Sprintf("${cond(%s == falsefalse ? %s : %s)}", found, file, folder+name)
}

// SpeakIn implements connectors.Speaker.
func (l *line) SpeakIn(language string) { l.voice = l.config.Languages[language] }
