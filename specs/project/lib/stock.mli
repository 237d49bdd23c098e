(** What a shelf holds of one article. *)

type t

exception Short of int

val available : t -> int
(*@ n = available s
      pure
      ensures n >= 0 *)

val delivered : int -> t
(*@ s = delivered n
      checks n >= 0
      ensures available s = n *)

val reserve : int -> t -> t
(*@ r = reserve n s
      requires n >= 0
      ensures available r = available s - n
      raises Short missing -> missing = n - available s > 0 *)
