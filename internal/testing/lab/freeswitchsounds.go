package lab

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// soundOf names a file for each prompt, so that the log tells which one plays.
func soundOf(prompt connectors.Prompt) string {
	digits, spelled := prompt.Digits()
	if !spelled {
		return "lab/" + string(prompt) + ".wav"
	}
	return "digits/" + strings.Join(strings.Split(digits, ""), ".wav!digits/") + ".wav"
}

func (s *FreeSWITCHSite) writeSounds() error {
	err := WriteSound(filepath.Join(s.Dir, "sounds", "message.wav"), 10)
	for _, prompt := range connectors.Prompts() {
		s.Connector.Prompts[string(prompt)] = soundOf(prompt)
		err = errors.Join(err, WriteSound(filepath.Join(s.Dir, "sounds", soundOf(prompt)), 3))
	}
	for digit := range 10 {
		err = errors.Join(err, WriteSound(filepath.Join(s.Dir, "sounds", soundOf(connectors.Spelled(strconv.Itoa(digit)))), 1))
	}
	return err
}

// WriteSound makes a WAV file of silence, a tenth of a second for each unit of length.
func WriteSound(path string, length int) error {
	const rate = 8000
	size := uint32(length * rate / 10 * 2)
	var file []byte
	for _, field := range []any{
		[]byte("RIFF"), 36 + size, []byte("WAVEfmt "), uint32(16),
		[]uint16{1, 1}, []uint32{rate, 2 * rate}, []uint16{2, 16}, // PCM, mono, 16 bits
		[]byte("data"), size, make([]byte, size),
	} {
		file, _ = binary.Append(file, binary.LittleEndian, field) // each has a fixed size
	}
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, file, 0o600))
}
