module List = struct
  type 'a t = 'a list = [] | ( :: ) of 'a * 'a list

  let rec length = function [] -> 0 | _ :: rest -> 1 + length rest
  let compare_lengths xs ys = compare (length xs) (length ys)
  let compare_length_with xs n = compare (length xs) n
  let cons x xs = x :: xs
  let hd = function x :: _ -> x
  let tl = function _ :: rest -> rest
  let rec nth xs n = match xs with x :: rest -> if n = 0 then x else nth rest (n - 1)

  let rec nth_opt xs n =
    match xs with
    | _ when n < 0 -> assert false
    | [] -> None
    | x :: rest -> if n = 0 then Some x else nth_opt rest (n - 1)

  let rec mem y xs = match xs with [] -> false | x :: rest -> x = y || mem y rest
  let rec append xs ys = match xs with [] -> ys | x :: rest -> x :: append rest ys
  let rec rev_append xs ys = match xs with [] -> ys | x :: rest -> rev_append rest (x :: ys)
  let rec rev xs = match xs with [] -> [] | x :: rest -> append (rev rest) [x]
  let rev_faster xs = rev_append xs []
  let rec concat xss = match xss with [] -> [] | xs :: rest -> append xs (concat rest)
  let flatten xss = concat xss
  let rec init_helper f i n = if n <= i then [] else f i :: init_helper f (i + 1) n
  let init n f = if n < 0 then assert false else init_helper f 0 n

  let rec equal same xs ys =
    match (xs, ys) with
    | [], [] -> true
    | x :: xt, y :: yt -> same x y && equal same xt yt
    | _ -> false

  let rec map f xs = match xs with [] -> [] | x :: rest -> f x :: map f rest
  let rec mapi_helper f i xs = match xs with [] -> [] | x :: rest -> f i x :: mapi_helper f (i + 1) rest
  let mapi f xs = mapi_helper f 0 xs
  let rev_map f xs = rev (map f xs)
  let rec iter f xs = match xs with [] -> () | x :: rest -> let () = f x in iter f rest
  let iteri f xs = iter (fun () -> ()) (mapi f xs)

  let rec filter_map f xs =
    match xs with
    | [] -> []
    | x :: rest -> (match f x with None -> filter_map f rest | Some y -> y :: filter_map f rest)

  let rec concat_map f xs = match xs with [] -> [] | x :: rest -> append (f x) (concat_map f rest)
  let rec fold_left f acc xs = match xs with [] -> acc | x :: rest -> fold_left f (f acc x) rest
  let rec fold_right f xs acc = match xs with [] -> acc | x :: rest -> f x (fold_right f rest acc)

  let rec fold_left_map f acc xs =
    match xs with
    | [] -> (acc, [])
    | x :: rest ->
        let next, y = f acc x in
        let last, ys = fold_left_map f next rest in
        (last, y :: ys)

  let rec map2 f xs ys =
    match (xs, ys) with [], [] -> [] | x :: xt, y :: yt -> f x y :: map2 f xt yt

  let rev_map2 f xs ys = rev (map2 f xs ys)
  let iter2 f xs ys = iter (fun () -> ()) (map2 f xs ys)

  let rec fold_left2 f acc xs ys =
    match (xs, ys) with [], [] -> acc | x :: xt, y :: yt -> fold_left2 f (f acc x y) xt yt

  let rec fold_right2 f xs ys acc =
    match (xs, ys) with [], [] -> acc | x :: xt, y :: yt -> f x y (fold_right2 f xt yt acc)

  let rec for_all p xs = match xs with [] -> true | x :: rest -> p x && for_all p rest
  let rec exists p xs = match xs with [] -> false | x :: rest -> p x || exists p rest

  let rec for_all2 p xs ys =
    match (xs, ys) with [], [] -> true | x :: xt, y :: yt -> p x y && for_all2 p xt yt

  let rec exists2 p xs ys =
    match (xs, ys) with [], [] -> false | x :: xt, y :: yt -> p x y || exists2 p xt yt

  let rec find p xs = match xs with x :: rest -> if p x then x else find p rest
  let rec find_opt p xs = match xs with [] -> None | x :: rest -> if p x then Some x else find_opt p rest

  let rec find_map f xs =
    match xs with
    | [] -> None
    | x :: rest -> (match f x with None -> find_map f rest | found -> found)

  let rec filter p xs =
    match xs with [] -> [] | x :: rest -> if p x then x :: filter p rest else filter p rest

  let find_all p xs = filter p xs

  let rec filteri_helper p i xs =
    match xs with
    | [] -> []
    | x :: rest -> if p i x then x :: filteri_helper p (i + 1) rest else filteri_helper p (i + 1) rest

  let filteri p xs = filteri_helper p 0 xs
  let partition p xs = (filter p xs, filter (fun x -> not (p x)) xs)

  let rec assoc key pairs = match pairs with (k, v) :: rest -> if k = key then v else assoc key rest

  let rec assoc_opt key pairs =
    match pairs with [] -> None | (k, v) :: rest -> if k = key then Some v else assoc_opt key rest

  let rec mem_assoc key pairs =
    match pairs with [] -> false | (k, _) :: rest -> k = key || mem_assoc key rest

  let rec remove_assoc key pairs =
    match pairs with
    | [] -> []
    | (k, v) :: rest -> if k = key then rest else (k, v) :: remove_assoc key rest

  let split pairs = (map fst pairs, map snd pairs)

  let rec combine xs ys =
    match (xs, ys) with [], [] -> [] | x :: xt, y :: yt -> (x, y) :: combine xt yt

  let rec sort_helper order x ys =
    match ys with
    | [] -> [x]
    | y :: rest -> if order x y <= 0 then x :: ys else y :: sort_helper order x rest

  let rec sort order xs = match xs with [] -> [] | x :: rest -> sort_helper order x (sort order rest)
  let stable_sort order xs = sort order xs
  let fast_sort order xs = sort order xs

  let rec sort_uniq_helper order x ys =
    match ys with
    | [] -> [x]
    | y :: rest ->
        if order x y < 0 then x :: ys
        else if order x y = 0 then x :: rest
        else y :: sort_uniq_helper order x rest

  let rec sort_uniq order xs =
    match xs with [] -> [] | x :: rest -> sort_uniq_helper order x (sort_uniq order rest)

  let rec merge order xs ys =
    match (xs, ys) with
    | [], rest | rest, [] -> rest
    | x :: xt, y :: yt -> if order x y <= 0 then x :: merge order xt ys else y :: merge order xs yt

  let to_seq xs = Seq.Seq_ xs
  let of_seq (Seq.Seq_ xs) = xs

  let rec compare order xs ys =
    match (xs, ys) with
    | [], [] -> 0
    | [], _ -> -1
    | _, [] -> 1
    | x :: xt, y :: yt -> if order x y <> 0 then order x y else compare order xt yt
end

let ( @ ) = List.append

(* Loops that a program deduced from a spec gets a copy of, without the suffix. *)
let rec for_all_between_helper low high p = low >= high || (p low && for_all_between_helper (low + 1) high p)
let rec exists_between_helper low high p = low < high && (p low || exists_between_helper (low + 1) high p)

let rec first_between_helper low high p =
  if low >= high then None else if p low then Some low else first_between_helper (low + 1) high p

let rec last_between_helper low high p =
  if low >= high then None else if p (high - 1) then Some (high - 1) else last_between_helper low (high - 1) p

let rec fold_between_helper low high step acc =
  if low >= high then acc else fold_between_helper (low + 1) high step (step acc low)

let rec range_helper low high = if low >= high then [] else low :: range_helper (low + 1) high

let rec scan_between_helper low high step x =
  if low >= high then [x] else x :: scan_between_helper (low + 1) high step (step x low)

let rec without_repeats_helper xs =
  match xs with
  | [] -> []
  | x :: rest -> if List.mem x rest then without_repeats_helper rest else x :: without_repeats_helper rest

let rec first_index_helper p i xs =
  match xs with [] -> None | x :: rest -> if p x then Some i else first_index_helper p (i + 1) rest
