(* A set is any list of its members, and a map any list of bindings in which the first of a key
   counts. So no operation has an invariant to keep, and only those that list the contents sort them.

   `is_exact_helper` is made true where `compare` is known to give zero just on equal keys. *)

module type Ordered_helper = sig
  type t

  val compare : t -> t -> int
  (*@ axiom compare_is_antisymmetric : forall a b : t. compare a b <= 0 <-> compare b a >= 0 *)
  (*@ axiom compare_is_transitive :
        forall a b c : t. compare a b <= 0 -> compare b c <= 0 -> compare a c <= 0 *)
end

module Set = struct
  module type OrderedType = Ordered_helper

  module Make (Ord : OrderedType) = struct
    type elt = Ord.t
    type t = Set_ of elt list

    let is_exact_helper = false
    let same_helper a b = if is_exact_helper then a = b else Ord.compare a b = 0
    let items_helper (Set_ xs) = xs
    let has_helper x xs = if is_exact_helper then List.mem x xs else List.exists (same_helper x) xs

    let rec distinct_helper xs =
      match xs with
      | [] -> []
      | x :: rest -> if has_helper x rest then distinct_helper rest else x :: distinct_helper rest

    (*@ lemma distinct_keeps_members : forall x xs. has_helper x (distinct_helper xs) <-> has_helper x xs *)

    (* One of each class of members that compare equal. *)
    let members_helper s = if is_exact_helper then items_helper s else distinct_helper (items_helper s)
    let empty = Set_ []
    let is_empty s = items_helper s = []
    let mem x s = has_helper x (items_helper s)
    let add x s = Set_ (x :: items_helper s)
    let singleton x = Set_ [x]
    let of_list xs = Set_ xs
    let remove x s = Set_ (List.filter (fun y -> not (same_helper x y)) (items_helper s))
    let union a b = Set_ (items_helper a @ items_helper b)
    let inter a b = Set_ (List.filter (fun x -> mem x b) (items_helper a))
    let diff a b = Set_ (List.filter (fun x -> not (mem x b)) (items_helper a))
    let subset a b = List.for_all (fun x -> mem x b) (items_helper a)
    let disjoint a b = List.for_all (fun x -> not (mem x b)) (items_helper a)
    let equal a b = subset a b && subset b a

    (*@ predicate equal_helper (a b : t) = forall x. mem x a <-> mem x b *)
    let equal_helper_faster a b = equal a b
    let filter p s = Set_ (List.filter p (members_helper s))
    let partition p s = (filter p s, filter (fun x -> not (p x)) s)
    let for_all p s = List.for_all p (members_helper s)
    let exists p s = List.exists p (members_helper s)
    let map f s = Set_ (List.map f (members_helper s))
    let filter_map f s = Set_ (List.filter_map f (members_helper s))
    let cardinal s = List.length (distinct_helper (items_helper s))
    let elements s = List.sort Ord.compare (distinct_helper (items_helper s))
    let to_list s = elements s
    let fold f s acc = List.fold_left (fun acc x -> f x acc) acc (elements s)
    let iter f s = List.iter f (elements s)

    let rec extreme_helper sign xs =
      match xs with
      | [] -> None
      | x :: rest -> (
          match extreme_helper sign rest with
          | Some y when (if sign then Ord.compare y x <= 0 else Ord.compare y x >= 0) -> Some y
          | _ -> Some x)

    let found_helper = function Some x -> x | None -> raise Not_found
    let min_elt_opt s = extreme_helper true (items_helper s)
    let max_elt_opt s = extreme_helper false (items_helper s)
    let min_elt s = found_helper (min_elt_opt s)
    let max_elt s = found_helper (max_elt_opt s)
    let choose_opt s = min_elt_opt s
    let choose s = min_elt s
    let find_opt x s = List.find_opt (same_helper x) (members_helper s)
    let find x s = found_helper (find_opt x s)
    let split x s = (filter (fun y -> Ord.compare y x < 0) s, mem x s, filter (fun y -> Ord.compare y x > 0) s)
    let to_seq s = List.to_seq (elements s)
    let to_rev_seq s = List.to_seq (List.rev (elements s))
    let add_seq items s = Set_ (List.rev_append (List.of_seq items) (items_helper s))
    let of_seq items = add_seq items empty
    let compare a b = List.compare Ord.compare (elements a) (elements b)
  end
end

module Map = struct
  module type OrderedType = Ordered_helper

  module Make (Ord : OrderedType) = struct
    type key = Ord.t
    type 'a t = Map_ of (key * 'a) list

    let is_exact_helper = false
    let same_helper a b = if is_exact_helper then a = b else Ord.compare a b = 0
    let items_helper (Map_ pairs) = pairs

    let rec find_helper key pairs =
      match pairs with
      | [] -> None
      | (k, v) :: rest -> if same_helper key k then Some v else find_helper key rest

    let rec remove_helper key pairs =
      match pairs with
      | [] -> []
      | (k, v) :: rest -> if same_helper key k then remove_helper key rest else (k, v) :: remove_helper key rest

    (*@ lemma find_after_remove :
          forall key k pairs.
            find_helper key (remove_helper k pairs) = if same_helper key k then None else find_helper key pairs *)

    (*@ lemma all_that_is_found :
          forall p key pairs.
            is_exact_helper -> List.for_all p pairs ->
            match find_helper key pairs with None -> true | Some v -> p (key, v) *)

    (*@ lemma all_after_remove :
          forall p key pairs. List.for_all p pairs -> List.for_all p (remove_helper key pairs) *)

    let rec distinct_helper pairs =
      match pairs with [] -> [] | (k, v) :: rest -> (k, v) :: remove_helper k (distinct_helper rest)

    (*@ lemma find_in_distinct : forall key pairs. find_helper key (distinct_helper pairs) = find_helper key pairs *)

    let rec select_helper f pairs =
      match pairs with
      | [] -> []
      | (k, v) :: rest -> (
          match f k v with
          | Some w -> (k, w) :: select_helper f rest
          | None -> remove_helper k (select_helper f rest))

    (*@ lemma find_in_selection :
          forall f key pairs.
            is_exact_helper ->
            find_helper key (select_helper f pairs) = match find_helper key pairs with None -> None | Some v -> f key v *)

    let found_helper = function Some x -> x | None -> raise Not_found
    let empty = Map_ []
    let is_empty m = List.is_empty (items_helper m)
    let find_opt key m = find_helper key (items_helper m)
    let find key m = found_helper (find_opt key m)
    let mem key m = Option.is_some (find_opt key m)
    let add key v m = Map_ ((key, v) :: items_helper m)
    let singleton key v = Map_ [(key, v)]
    let remove key m = Map_ (remove_helper key (items_helper m))
    let update key f m = match f (find_opt key m) with Some v -> add key v m | None -> remove key m
    let add_to_list key v m = add key (v :: Option.value (find_opt key m) ~default:[]) m

    (*@ predicate equal_helper (a b : 'a t) = forall key. find_opt key a = find_opt key b *)
    let equal_helper_faster a b =
      List.for_all (fun (key, _) -> find_opt key a = find_opt key b) (items_helper a @ items_helper b)

    (* A function is applied only to the bindings that count. *)
    let current_helper m = distinct_helper (items_helper m)
    let filter_map f m = Map_ (select_helper f (current_helper m))
    let filter p m = filter_map (fun k v -> if p k v then Some v else None) m
    let partition p m = (filter p m, filter (fun k v -> not (p k v)) m)
    let mapi f m = filter_map (fun k v -> Some (f k v)) m
    let map f m = filter_map (fun _ v -> Some (f v)) m
    let for_all p m = List.for_all (fun (k, v) -> p k v) (current_helper m)
    let exists p m = List.exists (fun (k, v) -> p k v) (current_helper m)
    let cardinal m = List.length (current_helper m)
    let bindings m = List.sort (fun (a, _) (b, _) -> Ord.compare a b) (current_helper m)
    let to_list m = bindings m
    let of_list pairs = Map_ (List.rev pairs)
    let fold f m acc = List.fold_left (fun acc (k, v) -> f k v acc) acc (bindings m)
    let iter f m = List.iter (fun (k, v) -> f k v) (bindings m)

    let rec append_helper pairs others =
      match pairs with [] -> others | pair :: rest -> pair :: append_helper rest others

    (*@ lemma find_in_either :
          forall key pairs others.
            find_helper key (append_helper pairs others)
            = match find_helper key pairs with None -> find_helper key others | found -> found *)

    let merge f a b =
      let left = filter_map (fun k v -> f k (Some v) (find_opt k b)) a in
      let right = filter_map (fun k v -> if mem k a then None else f k None (Some v)) b in
      Map_ (append_helper (items_helper left) (items_helper right))

    let union f a b =
      merge (fun k x y -> match (x, y) with Some x, Some y -> f k x y | None, only | only, None -> only) a b

    let min_binding_opt m = match bindings m with [] -> None | first :: _ -> Some first
    let max_binding_opt m = match List.rev (bindings m) with [] -> None | last :: _ -> Some last
    let min_binding m = found_helper (min_binding_opt m)
    let max_binding m = found_helper (max_binding_opt m)
    let choose_opt m = min_binding_opt m
    let choose m = min_binding m

    let split key m =
      (filter (fun k _ -> Ord.compare k key < 0) m, find_opt key m, filter (fun k _ -> Ord.compare k key > 0) m)

    let to_seq m = List.to_seq (bindings m)
    let to_rev_seq m = List.to_seq (List.rev (bindings m))
    let add_seq pairs m = Map_ (List.rev_append (List.of_seq pairs) (items_helper m))
    let of_seq pairs = add_seq pairs empty
    let equal same a b = List.equal (fun (j, x) (k, y) -> same_helper j k && same x y) (bindings a) (bindings b)

    let compare order a b =
      List.compare (fun (j, x) (k, y) -> if same_helper j k then order x y else Ord.compare j k) (bindings a) (bindings b)
  end
end
