command_found = false
