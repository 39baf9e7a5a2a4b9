package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// configName is the flag, and the variable, that names the YAML file.
const configName = "config"

// An entry is the text that one source gives for one setting.
type entry struct {
	text   string
	origin string // where a person finds it, such as "--seed" or "STARLING_SEED"
}

// A layer is what one source gives, by the settings' names.
type layer map[string]entry

// Bind adds --config and the flags of the groups to flags. Once they are parsed,
// load lays the YAML file, the environment (as from os.Environ) and the flags over
// the defaults, and resolves the result.
//
// Settings outside the groups keep their defaults. The file and the environment may
// still hold them, so that all commands can share both.
func Bind(flags *pflag.FlagSet, groups ...Group) (load func(environ []string) (Config, error)) {
	inUse := func(s setting) bool {
		return slices.Contains(groups, s.group) || slices.Contains(groups, Group(s.name))
	}
	fromFlags := layer{}
	defaults := Default()
	for _, s := range defaults.settings() {
		// Other users of a machine can read a command line, so a secret has no flag.
		if inUse(s) && s.value.kind != kindSecret {
			addFlag(flags, s, fromFlags)
		}
	}
	path := flags.String(configName, "", "YAML `file` of settings. Flags beat STARLING_* variables, which beat the file.")

	return func(environ []string) (Config, error) {
		fromEnv, err := readEnvironment(environ)
		if err != nil {
			return Config{}, err
		}
		if !flags.Changed(configName) {
			*path = fromEnv[configName].text
		}
		fromFile, err := readFile(*path)
		if err != nil {
			return Config{}, err
		}
		return combine(inUse, fromFlags, fromEnv, fromFile)
	}
}

// combine gives each setting in use its entry from the first layer that has one.
func combine(inUse func(setting) bool, layers ...layer) (Config, error) {
	if err := settleSecrets(layers); err != nil {
		return Config{}, err
	}
	c := Default()
	for _, s := range c.settings() {
		i := slices.IndexFunc(layers, func(l layer) bool { _, ok := l[s.name]; return ok })
		if i < 0 || !inUse(s) {
			continue
		}
		e := layers[i][s.name]
		if err := s.value.assign(e.origin, e.text); err != nil {
			return Config{}, err
		}
	}
	return c.resolve(inUse)
}

// settleSecrets treats a secret and its file as one setting: the first layer with either wins.
func settleSecrets(layers []layer) error {
	for _, s := range new(Config).settings() {
		if s.value.kind != kindSecret {
			continue
		}
		settled := false
		for _, l := range layers {
			literal, file := l[s.name], l[s.name+fileSuffix]
			switch {
			case settled || literal.text == "" && file.text == "":
				delete(l, s.name)
				delete(l, s.name+fileSuffix)
			case literal.text != "" && file.text != "":
				return fmt.Errorf("%s and %s are both set: keep one", literal.origin, file.origin)
			default:
				settled = true
			}
		}
	}
	return nil
}

// flagValue only notes its text, so that a bad value reads the same from every source.
type flagValue struct {
	setting
	given layer
}

func (f flagValue) Type() string { return f.value.kind }

func (f flagValue) String() string {
	if e, ok := f.given[f.name]; ok {
		return e.text
	}
	return f.value.get()
}

func (f flagValue) Set(text string) error {
	f.given[f.name] = entry{text, "--" + f.name}
	return nil
}

// Heading and Choices serve help texts and shell completion.
func (f flagValue) Heading() string   { return string(f.group) }
func (f flagValue) Choices() []string { return f.value.choices }

func addFlag(flags *pflag.FlagSet, s setting, given layer) {
	flag := flags.VarPF(flagValue{s, given}, s.name, "", s.usage)
	if s.value.kind == kindBool {
		flag.NoOptDefVal = "true"
	}
}

// lookUp finds a setting by its name, written with hyphens or underscores in any letter case.
func lookUp(name string) (setting, bool) {
	name = canonical(name)
	for _, s := range new(Config).settings() {
		if s.name == name {
			return s, true
		}
	}
	return setting{}, false
}

func canonical(name string) string { return strings.ReplaceAll(strings.ToLower(name), "_", "-") }

// advice says what to do about an unknown name. spell writes a name as its source does.
func advice(unknown string, spell func(string) string) string {
	unknown = canonical(unknown)
	nearest, least := "", min(3, len(unknown)/2+1)
	for _, s := range new(Config).settings() {
		if d := editDistance(unknown, s.name); d < least {
			nearest, least = s.name, d
		}
	}
	if nearest == "" {
		return `"starling run --help" lists the settings`
	}
	return fmt.Sprintf("did you mean %s?", spell(nearest))
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
