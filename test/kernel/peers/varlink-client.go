// Talks to auxd through Debian's Varlink library, which does all the framing and parsing.
//
//	varlink-client introspect ADDRESS INTERFACE
//	varlink-client call ADDRESS METHOD PARAMETERS
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/varlink/go/varlink"
	"github.com/varlink/go/varlink/idl"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	ctx := context.Background()
	connection, err := varlink.NewConnection(ctx, os.Args[2])
	check(err)

	if os.Args[1] == "call" {
		var reply json.RawMessage
		check(connection.Call(ctx, os.Args[3], json.RawMessage(os.Args[4]), &reply))
		fmt.Println(string(reply))
		return
	}

	text, err := connection.GetInterfaceDescription(ctx, os.Args[3])
	check(err)
	// Version 0.4 of the parser takes no capital in an interface's name, though Varlink allows one
	// and systemd's own interfaces have one. All the rest is parsed as it was sent.
	header := "\ninterface " + os.Args[3] + "\n"
	if !strings.Contains(text, header) {
		log.Fatal("the description is of another interface")
	}
	parsed, err := idl.New(strings.Replace(text, header, strings.ToLower(header), 1))
	check(err)
	fmt.Println("interface", os.Args[3])
	for _, method := range parsed.Methods {
		fmt.Println("method", method.Name)
	}
	for _, failure := range parsed.Errors {
		fmt.Println("error", failure.Name)
	}
}
