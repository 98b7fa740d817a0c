package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// choiceFlag adds a flag whose values the shell can complete.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, choices []string) {
	cmd.Flags().Var(choice[T]{value, choices}, name, usage+": "+strings.Join(choices, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

type choice[T ~string] struct {
	value   *T
	choices []string
}

func (c choice[T]) String() string { return string(*c.value) }
func (c choice[T]) Type() string   { return "NAME" }

func (c choice[T]) Set(text string) error {
	for _, known := range c.choices {
		if strings.EqualFold(text, known) {
			*c.value = T(known)
			return nil
		}
	}
	return fmt.Errorf("choose from %s", strings.Join(c.choices, ", "))
}
