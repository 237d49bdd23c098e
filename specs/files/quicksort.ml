(*@ predicate sorted (xs : int list) =
      match xs with a :: (b :: _ as rest) -> a <= b && sorted rest | _ -> true *)

(*@ function count (v : int) (xs : int list) : int =
      match xs with [] -> 0 | x :: rest -> (if x = v then 1 else 0) + count v rest *)

let rec sort (xs : int list) =
  match xs with
  | [] -> []
  | pivot :: rest ->
      let low, high = List.partition (fun x -> x < pivot) rest in
      sort low @ (pivot :: sort high)
(*@ r = sort xs
      ensures forall v. count v r = count v xs
      ensures sorted r *)
