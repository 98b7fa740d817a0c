package redis

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

func connect(options Options) (goredis.UniversalClient, error) {
	parsed, err := goredis.ParseURL(options.URL)
	if malformed := (*url.Error)(nil); errors.As(err, &malformed) {
		return nil, errors.New("the Redis URL is malformed") // the parser's own message would show the password
	}
	if err != nil {
		return nil, fmt.Errorf("the Redis URL: %w", err)
	}
	if options.Password != "" {
		parsed.Password = options.Password
	}
	// Without this, a frozen Redis holds a call for the socket's timeout instead of the call's.
	parsed.ContextTimeoutEnabled = true
	// A call cannot wait out the default five attempts to connect.
	parsed.DialerRetries, parsed.DialTimeout = 1, time.Second
	parsed.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return goredis.NewClient(parsed), nil
}
