// Package logging builds Starling's logger: JSON for machines, readable lines for a terminal.
package logging

import (
	"io"
	"os"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"
)

// New returns a logger that writes entries of the level and above to w.
// The format is json, text or auto, which means text on a terminal.
func New(w io.Writer, level, format string) (*zap.Logger, error) {
	least, err := zapcore.ParseLevel(level)
	if err != nil {
		return nil, err
	}
	encoder := jsonEncoder()
	if format == "text" || format == "auto" && IsTerminal(w) {
		encoder = textEncoder(Colorful(w))
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(w)), least)), nil
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Colorful reports whether w is a terminal whose user has not asked for plain text.
func Colorful(w io.Writer) bool {
	return IsTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

func encoderConfig() zapcore.EncoderConfig {
	return zapcore.EncoderConfig{TimeKey: "time", LevelKey: "level", NameKey: "logger", MessageKey: "msg"}
}

func jsonEncoder() zapcore.Encoder {
	c := encoderConfig()
	c.EncodeTime = zapcore.TimeEncoderOfLayout("2006-01-02T15:04:05.000Z07:00")
	c.EncodeLevel = zapcore.LowercaseLevelEncoder
	c.EncodeDuration = zapcore.SecondsDurationEncoder
	return zapcore.NewJSONEncoder(c)
}

func textEncoder(color bool) zapcore.Encoder {
	c := encoderConfig()
	c.ConsoleSeparator = "  "
	c.EncodeTime = zapcore.TimeEncoderOfLayout(time.TimeOnly)
	c.EncodeLevel = zapcore.CapitalLevelEncoder
	if color {
		c.EncodeLevel = zapcore.CapitalColorLevelEncoder
	}
	c.EncodeDuration = zapcore.StringDurationEncoder
	return zapcore.NewConsoleEncoder(c)
}
