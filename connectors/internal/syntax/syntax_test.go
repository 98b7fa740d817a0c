package syntax

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestIsNumber(t *testing.T) {
	longest := strings.Repeat("9", 32)
	for want, texts := range map[bool][]string{
		true:  {"0", "+4930", "*11*8#", longest, "+" + longest},
		false: {"", "+", "++1", "1+1", "1,1", "1\n", " 1", "1x", "١", "1\xff1", longest + "9"},
	} {
		for _, text := range texts {
			if IsNumber(text) != want {
				t.Errorf("%q: want %v", text, want)
			}
		}
	}
}

func TestPlaces(t *testing.T) {
	patterns, err := roles.ParsePatterns("_1-1[02]", "9n!", "+[1-3*].")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := fmt.Sprint(Places(patterns)), "[[1 1 02] [9 23456789 !] [+ 123* .]]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
