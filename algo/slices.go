package algo

// resized returns a slice of length n, in buffer if that has the room. Its content is arbitrary.
func resized[T any](buffer []T, n int) []T {
	if cap(buffer) < n {
		return make([]T, n)
	}
	return buffer[:n]
}

func filled[T any](buffer []T, n int, value T) []T {
	buffer = resized(buffer, n)
	for i := range buffer {
		buffer[i] = value
	}
	return buffer
}

// identity returns 0, 1, …, n-1.
func identity(buffer []int32, n int) []int32 {
	buffer = resized(buffer, n)
	for i := range buffer {
		buffer[i] = int32(i)
	}
	return buffer
}
