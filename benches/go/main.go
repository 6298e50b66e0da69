// The five workloads for zerolog and zap, with the values of ../src/workloads.rs.
//
// The first eight lines of input are the texts of `long`. Each later one is a logger, a workload and
// a count, and is answered with the nanoseconds that those operations took.
package main

import (
	"bufio"
	"fmt"
	"net/netip"
	"os"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

var (
	methods = []string{"GET", "POST", "PUT", "DELETE"}
	paths   = []string{"/api/orders", "/api/orders/48213/items", "/health", "/api/customers/search", "/login"}
	users   = []string{"ada", "grace.h", "linus", "barbara_l", "ken", "margaret", "dennis.r"}
	regions = []string{"eu-west-1", "us-east-2", "ap-southeast-1"}
	ids     = []string{"7f3c9a1e5b2d4c68", "0b8e41d7c39fa256", "e5a0c47b918d3f62", "3d96f8b20c7e15a4"}
	texts   []string
)

// Go has no module path in a record, so each logger carries the same text as a constant field.
const target = "hedgelog_benches::workloads"

// RFC 3339 with microseconds, as hedgelog writes it.
const timeFormat = "2006-01-02T15:04:05.000000Z07:00"

func pick(values []string, i int) string { return values[i%len(values)] }

func peer(i int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 0, byte(i % 60000 >> 8), byte(i % 60000)})
}

type discard struct{}

func (discard) Write(line []byte) (int, error) { return len(line), nil }

type workloads map[string]func(i int)

func withZerolog() workloads {
	zerolog.TimeFieldFormat = timeFormat
	log := zerolog.New(discard{}).With().Timestamp().Str("target", target).Logger()
	inner := log.With().Int("connection_id", 9041).Str("region", regions[0]).Bool("tls", true).
		Str("protocol", "h2").Int("port", 8443).Str("span", "request").Str("request_id", ids[0]).
		Str("method", methods[1]).Str("path", paths[1]).Str("user", users[1]).Int("attempt", 1).Logger()
	return workloads{
		"message": func(int) { log.Info().Msg("the order was stored and the customer was told") },
		"fields": func(i int) {
			log.Info().Int("order_id", 48213+i).Int("status", 200+i%5).Int("delta", 50-i%100).
				Float64("elapsed_ms", float64(i%4000)/16).Bool("cached", i%3 == 0).
				Str("method", pick(methods, i)).Str("path", pick(paths, i)).Str("user", pick(users, i)).
				Str("region", pick(regions, i)).Str("peer", peer(i).String()).Msg("request handled")
		},
		"context": func(i int) {
			inner.Info().Int("rows", i%1000).Str("table", pick(paths, i)).Bool("cached", i%3 == 0).
				Msg("query finished")
		},
		"request": func(i int) {
			request := log.With().Str("span", "request").Str("request_id", pick(ids, i)).
				Str("method", pick(methods, i)).Str("path", pick(paths, i)).Str("user", pick(users, i)).Logger()
			request.Info().Msg("request started")
			request.Info().Int("rows", i%1000).Bool("cached", i%3 == 0).Msg("query finished")
			request.UpdateContext(func(c zerolog.Context) zerolog.Context { return c.Int("status", 200+i%5) })
			request.Info().Int("bytes", 512+i%9000).Msg("response sent")
		},
		"long": func(i int) { log.Info().Str("body", pick(texts, i)).Send() },
	}
}

func withZap() workloads {
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime = zapcore.TimeEncoderOfLayout(timeFormat)
	core := zapcore.NewCore(zapcore.NewJSONEncoder(config), zapcore.AddSync(discard{}), zap.InfoLevel)
	log := zap.New(core).With(zap.String("target", target))
	inner := log.With(zap.Int("connection_id", 9041), zap.String("region", regions[0]), zap.Bool("tls", true),
		zap.String("protocol", "h2"), zap.Int("port", 8443), zap.String("span", "request"),
		zap.String("request_id", ids[0]), zap.String("method", methods[1]), zap.String("path", paths[1]),
		zap.String("user", users[1]), zap.Int("attempt", 1))
	return workloads{
		"message": func(int) { log.Info("the order was stored and the customer was told") },
		"fields": func(i int) {
			log.Info("request handled", zap.Int("order_id", 48213+i), zap.Int("status", 200+i%5),
				zap.Int("delta", 50-i%100), zap.Float64("elapsed_ms", float64(i%4000)/16),
				zap.Bool("cached", i%3 == 0), zap.String("method", pick(methods, i)),
				zap.String("path", pick(paths, i)), zap.String("user", pick(users, i)),
				zap.String("region", pick(regions, i)), zap.String("peer", peer(i).String()))
		},
		"context": func(i int) {
			inner.Info("query finished", zap.Int("rows", i%1000), zap.String("table", pick(paths, i)),
				zap.Bool("cached", i%3 == 0))
		},
		"request": func(i int) {
			request := log.With(zap.String("span", "request"), zap.String("request_id", pick(ids, i)),
				zap.String("method", pick(methods, i)), zap.String("path", pick(paths, i)),
				zap.String("user", pick(users, i)))
			request.Info("request started")
			request.Info("query finished", zap.Int("rows", i%1000), zap.Bool("cached", i%3 == 0))
			request.Info("response sent", zap.Int("bytes", 512+i%9000), zap.Int("status", 200+i%5))
		},
		"long": func(i int) { log.Info("", zap.String("body", pick(texts, i))) },
	}
}

func main() {
	// hedgelog writes UTC. In another zone Go would look up the offset for each record.
	time.Local = time.UTC
	loggers := map[string]workloads{"zerolog": withZerolog(), "zap": withZap()}
	input := bufio.NewScanner(os.Stdin)
	for len(texts) < 8 && input.Scan() {
		texts = append(texts, input.Text())
	}
	for input.Scan() {
		var logger, workload string
		var times int
		if _, err := fmt.Sscan(input.Text(), &logger, &workload, &times); err != nil {
			panic(err)
		}
		operation := loggers[logger][workload]
		for i := 0; i < 200; i++ {
			operation(i)
		}
		start := time.Now()
		for i := 0; i < times; i++ {
			operation(i)
		}
		fmt.Println(time.Since(start).Nanoseconds())
	}
}
